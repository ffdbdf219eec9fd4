"""Write the card in a model's folder, which says what it learnt from, how it scored, and on what terms."""

import html
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path, PurePath
from typing import Any

from cws.errors import InputError
from cws.locations import SAMPLE
from cws.named.catalog import credit_of
from cws.runtime.constraints import Rules
from cws.runtime.names import find_model
from cws.runtime.store import model_folder

_SCORES = {"precision": "Precision", "recall": "Recall", "f1": "F1", "oov_recall": "Recall of new words"}
_DATA_HEADER = ["Use", "Source", "Terms"]
_DATA_TABLE = re.compile(r"^\| *Use *\| *Source *\| *Terms *\|\n.*\n(?P<rows>(?:\|.*\n?)*)", re.MULTILINE)

# These are the characters that Markdown or a hub could read as markup. An underscore inside a word is harmless.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$:@]|(?<![^\W_])_|_(?![^\W_])")


def sources(given: Mapping[str, object]) -> list[list[str]]:
    """Return a row for ``model_card`` with the use, name and terms of each text. No file's folder is named.

    Args:
        given: For each use, such as ``train``, a path, sentences in memory, a list of those, or None.

    Example:
        >>> sources({"train": "corpora/news.txt", "dev": None})
        [['train', 'news.txt', 'Not known']]
    """
    rows = []
    for use, texts in given.items():
        if texts is None:
            continue
        for text in texts if isinstance(texts, list | tuple) else [texts]:
            rows.append([_escaped(use), *_name_and_terms(use, text)])
    return rows


def sources_of_model(use: str, model: str | os.PathLike[str]) -> list[list[str]]:
    """Return rows like those of ``sources`` for a saved model that another learns from, and for its own sources.

    Args:
        model: A folder, a name or an address, as ``cws.load`` takes it.
    """
    try:
        card = card_in(Path(find_model(model, with_card=True)))
    except InputError:  # A hub's cache may hold a model without its card, while the hub is out of reach.
        card = ""
    rows = []
    for table in _DATA_TABLE.finditer(card):
        for line in table["rows"].splitlines():
            cells = [_escaped(html.unescape(cell.strip())) for cell in line.strip().strip("|").split("|")]
            if len(cells) == len(_DATA_HEADER) and cells[0] != "test":
                rows.append([f"{_escaped(use)}, {cells[0]}", *cells[1:]])
    name = os.fspath(model)
    shown = name if name.startswith("hf://") else PurePath(name).name
    return [[_escaped(use), _escaped(shown), "Those of its sources, below" if rows else "Not known"], *rows]


def card_in(folder: Path) -> str:
    """Return the card of the model that is in a folder or in its run, or an empty string if it has none."""
    card = model_folder(folder) / "README.md"
    return card.read_text("utf-8", "replace") if card.is_file() else ""


def model_card(method: str, data: list[list[str]], scores: Mapping[str, Mapping[str, Any]], rules: Rules) -> str:
    """Return a model's card in Markdown, with the header that a hub reads.

    Args:
        method: What trained the model.
        data: The rows that ``sources`` gave.
        scores: The scores on each split, as ``metrics.json`` has them.
        rules: The model's default rules.
    """
    score_rows = [
        [_escaped(split), *(_percentage(metrics.get(name)) for name in _SCORES)]
        for split, metrics in scores.items()
        if "f1" in metrics
    ]
    rules_on = ", ".join(f"`{name}`" for name, on in asdict(rules).items() if on) or "none"
    sections = [
        "---\nlibrary_name: cws\ntags:\n  - word-segmentation\n---",
        "# A word segmenter",
        f"Trained with cws, by {_escaped(method)}. Open this folder with `cws.load` or `cws segment`. "
        f"Its rules: {rules_on}.",
        "## Data",
        _table(_DATA_HEADER, data) if data else "Not recorded.",
        "## Scores",
        _table(["Split", *_SCORES.values()], score_rows) if score_rows else "None were measured.",
        "## Terms",
        "A model holds strings of its training text, and any word list whole, so their terms may apply to it. "
        "Check them before you share it. Most data is recognised by its file's name and folder alone.",
    ]
    return "\n\n".join(sections) + "\n"


def with_tagger_section(card: str, data: list[list[str]]) -> str:
    """Return a card that ends with the sources of the model's tagger, in place of those of any earlier tagger."""
    heading = "## Parts of speech"
    sections = [card.partition(heading)[0].strip(), heading, _table(_DATA_HEADER, data)]
    return "\n\n".join(filter(None, sections)) + "\n"


def _name_and_terms(use: str, text: object) -> tuple[str, str]:
    """Describe a path, or a corpus that knows its path. One that was given in memory is named after its config key."""
    path = PurePath(text if isinstance(text, str | os.PathLike) else getattr(text, "path", ""))
    if path.name in ("", f"data.{use}"):
        return "Given in memory", "Not known"
    name = _escaped(path.name)
    if path.parent == SAMPLE:
        return f"The embedded sample ({name})", "Model-labelled, and part of cws"
    credit = credit_of(os.path.abspath(path))
    if credit:
        return f"{credit.title} ({name})", credit.terms
    return name, "Not known"


def _percentage(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.2f}"


def _escaped(text: str) -> str:
    """Return a text in a form that Markdown shows literally, on one line and in one cell."""
    printable = "".join(char if char.isprintable() else " " for char in text)
    return _MARKUP.sub(lambda match: f"&#{ord(match[0])};", printable)


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    rule = ["---"] * len(header)
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))
