"""The card in a model's folder: what it learnt from, how it scored, and on what terms."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import PurePath
from typing import Any

from cws.named.catalog import credit_of
from cws.presets import SAMPLE
from cws.runtime.constraints import Rules

_SCORES = {"precision": "Precision", "recall": "Recall", "f1": "F1", "oov_recall": "Recall of new words"}


def sources(given: Mapping[str, Any]) -> list[list[str]]:
    """The use, name and terms of each text, for ``model_card``. Files are named, but never their folders.

    Args:
        given: For each use, such as ``train``, a path or sentences in memory, a list of those, or None.
    """
    return [[_text(use), *_described(use, each)] for use, value in given.items() for each in _listed(value)]


def model_card(method: str, data: list[list[str]], scores: Mapping[str, Mapping[str, Any]], rules: Rules) -> str:
    """Markdown, with the header that a hub reads.

    Args:
        scores: For each split, as ``metrics.json`` has them.
    """
    scored = [
        [_text(split), *("" if found.get(name) is None else f"{100 * found[name]:.2f}" for name in _SCORES)]
        for split, found in scores.items()
        if "f1" in found
    ]
    on = ", ".join(f"`{name}`" for name, value in asdict(rules).items() if value) or "none"
    sections = [
        "---\nlibrary_name: cws\ntags:\n  - word-segmentation\n---",
        "# A word segmenter",
        f"Trained with cws, by {_text(method)}. Open this folder with `cws.load` or `cws segment`. Its rules: {on}.",
        "## Data",
        _table(["Use", "Source", "Terms"], data) if data else "Not recorded.",
        "## Scores",
        _table(["Split", *_SCORES.values()], scored) if scored else "None were measured.",
        "## Terms",
        "A model holds strings of its training text, and any word list whole, so their terms may apply to it. "
        "Check them before you share it. Data is recognised by its file's name and folder alone.",
    ]
    return "\n\n".join(sections) + "\n"


def _listed(value: Any) -> list[Any]:
    return [] if value is None else list(value) if isinstance(value, list | tuple) else [value]


def _described(use: str, given: Any) -> list[str]:
    path = given if isinstance(given, str | os.PathLike) else getattr(given, "path", "")
    if PurePath(path).name in ("", f"data.{use}"):
        return ["Given in memory", "Not known"]
    name, credit = _text(PurePath(path).name), credit_of(os.path.abspath(path))
    if PurePath(path).parent == SAMPLE:
        return [f"The embedded sample ({name})", "Model-labelled, and part of cws"]
    return [f"{credit.title} ({name})", credit.terms] if credit else [name, "Not known"]


def _text(value: str) -> str:
    """As Markdown shows it literally, on one line and in one cell."""
    printable = "".join(char if char.isprintable() else " " for char in value)
    return re.sub(r"[\\`*\[\]<>|&~$:@]|(?<![^\W_])_|_(?![^\W_])", lambda match: f"&#{ord(match[0])};", printable)


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
