"""Find run folders, and group those that differ only in their seed."""

import csv
import io
import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from pathlib import Path
from typing import Any

import yaml

from cws.errors import InputError
from cws.evaluation.predictions import Predictions

_NOT_SETTINGS = ("seed", "output", "overwrite", "resume", "wandb")
_GROUPS = ("method", "optim", "encoder")
_DAMAGE = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError, csv.Error, yaml.YAMLError)

log = logging.getLogger(__name__)


@dataclass
class FinishedRun:
    folder: Path
    seed: int
    settings: dict[str, Any]  # by dotted key
    metrics: dict[str, dict[str, float]]

    @cached_property
    def predictions(self) -> Predictions | None:
        return Predictions.read(self.folder) if (self.folder / "predictions.json").exists() else None

    def files(self) -> list[Path]:
        """Those that a report reads."""
        return [
            self.folder / name for name in ("run.json", "config.yaml", "metrics.json", "predictions.json", "curves.csv")
        ]

    def curve(self, metric: str) -> list[tuple[str, float]]:
        """The stage and value of each point. Where a resumed run repeated a step, the later value stands."""
        path = self.folder / "curves.csv"
        if not path.exists():
            return []
        with _reading(path) as text:
            _, *rows = csv.reader(io.StringIO(text, newline=""), strict=True)
            values = [(stage, step, name, float(value)) for stage, step, name, value in filter(None, rows)]
            if not text.endswith("\n"):
                raise ValueError("its last number may have lost digits")
        points = {(stage, step): value for stage, step, name, value in values if name == metric and isfinite(value)}
        return [(stage, value) for (stage, _), value in points.items()]


@dataclass
class System:
    name: str
    runs: list[FinishedRun]


def find_systems(paths: Sequence[str]) -> list[System]:
    """The runs in or under these folders. A system is named by the settings that tell it from the others."""
    grouped: dict[str, list[FinishedRun]] = {}
    for folder in dict.fromkeys(folder for path in paths for folder in _run_folders(Path(path).expanduser())):
        run = _read(folder)
        grouped.setdefault(repr(sorted((key, _canonical(value)) for key, value in run.settings.items())), []).append(
            run
        )
    if not grouped:
        raise InputError(f"{paths[0]}: no finished run is there; give the output folder of a run or a sweep")
    settings = [runs[0].settings for runs in grouped.values()]
    keys = dict.fromkeys(key for each in settings for key in each)
    differing = [key for key in keys if len({repr(each[key]) for each in settings if key in each}) > 1]
    names = [_name(each, differing, short=True) for each in settings]
    if len(set(names)) < len(names):
        names = [_name(each, differing, short=False) for each in settings]
    return [System(name, runs) for name, runs in zip(names, grouped.values(), strict=True)]


def _canonical(value: Any) -> str:
    return repr(sorted(map(repr, value.items())) if isinstance(value, dict) else value)


def _run_folders(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        raise InputError(f"{path}: no such folder")
    if not ((path / "run.json").exists() or ((path / "config.yaml").exists() and (path / "curves.csv").exists())):
        for child in sorted(path.iterdir(), key=lambda each: (len(each.name), each.name)):
            if child.is_dir() and not child.is_symlink() and not child.name.startswith("."):
                yield from _run_folders(child)
    elif (path / "metrics.json").exists():
        yield path.resolve()
    else:
        log.warning("%s: left out as unfinished, since it has no metrics.json", path)


def _read(folder: Path) -> FinishedRun:
    with _reading(folder / "run.json") as text:
        int(json.loads(text)["version"])
    with _reading(folder / "config.yaml") as text:
        config = yaml.safe_load(text)
        seed, _ = config["seed"], (config["data"].keys(), config["method"].keys())
        settings = dict(_flat({key: value for key, value in config.items() if key not in _NOT_SETTINGS}))
    with _reading(folder / "metrics.json") as text:
        splits = {split: scores for split, scores in json.loads(text).items() if split in ("dev", "test")}
        metrics = {split: _numbers(scores) for split, scores in splits.items()}
    return FinishedRun(folder, seed, settings, metrics)


def _numbers(scores: dict[str, Any]) -> dict[str, float]:
    if not isfinite(scores.get("f1", 0)):
        raise ValueError("F1 is no number")
    return {key: value for key, value in scores.items() if isinstance(value, int | float) and isfinite(value)}


@contextmanager
def _reading(path: Path) -> Iterator[str]:
    """A file's text. Whatever the block finds wrong with it is reported as damage."""
    way_out = "restore it, or leave this run out"
    try:
        yield path.read_bytes().decode("utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; {way_out}") from None
    except _DAMAGE:
        raise InputError(f"{path}: the file is damaged; {way_out}") from None


def _flat(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict) and key != "classes":
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _name(settings: dict[str, Any], keys: Sequence[str], short: bool) -> str:
    """In the short form, files go by their last names, and a config group's name stands for its other keys."""
    parts = []
    for key in keys:
        value, group = settings.get(key), key.partition(".")[0]
        if value in (None, [], {}) or (short and f"{group}.name" in keys and key != f"{group}.name"):
            continue
        items = [str(each) for each in value] if isinstance(value, list) else [str(value)]
        if short and key.endswith("templates"):
            items = [str(len(items))]
        elif short:
            items = [os.path.basename(each) for each in items]
        parts.append(f"{key.removesuffix('.name') if group in _GROUPS else key}={','.join(items)}")
    return (
        " ".join(sorted(parts, key=lambda part: not part.startswith("method=")))
        or f"method={settings.get('method.name', 'custom')}"
    )
