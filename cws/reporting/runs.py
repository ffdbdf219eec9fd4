"""Find run folders, and group those that differ only in their seed."""

import csv
import json
import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from cws.corpus.scoring.predictions import Predictions
from cws.errors import InputError

_NOT_SETTINGS = ("seed", "output", "overwrite", "resume", "wandb")
_GROUPS = ("method", "optim", "encoder")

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

    def curve(self, metric: str) -> list[tuple[str, float]]:
        """The stage and value of each point. Where a resumed run repeated a step, the later value stands."""
        if not (self.folder / "curves.csv").exists():
            return []
        with (self.folder / "curves.csv").open(encoding="utf-8", newline="") as file:
            points = {(row[0], row[1]): float(row[3]) for row in csv.reader(file) if row[2:3] == [metric]}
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
        grouped.setdefault(json.dumps(run.settings, sort_keys=True), []).append(run)
    if not grouped:
        raise InputError(f"{paths[0]}: no finished run is there; give the output folder of a run or a sweep")
    settings = [runs[0].settings for runs in grouped.values()]
    keys = dict.fromkeys(key for each in settings for key in each)
    differing = [key for key in keys if len({repr(each[key]) for each in settings if key in each}) > 1]
    names = [_name(each, differing, short=True) for each in settings]
    if len(set(names)) < len(names):
        names = [_name(each, differing, short=False) for each in settings]
    return [System(name, runs) for name, runs in zip(names, grouped.values(), strict=True)]


def _run_folders(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        raise InputError(f"{path}: no such folder")
    if not (path / "run.json").exists():
        for child in sorted(path.iterdir(), key=lambda each: (len(each.name), each.name)):
            if child.is_dir() and not child.is_symlink() and not child.name.startswith("."):
                yield from _run_folders(child)
    elif (path / "metrics.json").exists():
        yield path.resolve()
    else:
        log.warning("%s: not finished, so left out", path)


def _read(folder: Path) -> FinishedRun:
    try:
        config = yaml.safe_load((folder / "config.yaml").read_bytes())
        settings = dict(_flat({key: value for key, value in config.items() if key not in _NOT_SETTINGS}))
        return FinishedRun(folder, config["seed"], settings, json.loads((folder / "metrics.json").read_bytes()))
    except (ValueError, KeyError, AttributeError, yaml.YAMLError) as error:
        raise InputError(f"{folder}: config.yaml or metrics.json is damaged; leave this run out") from error


def _flat(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        if isinstance(value, dict) and key != "classes":
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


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
        " ".join(sorted(parts, key=lambda part: not part.startswith("method="))) or f"method={settings['method.name']}"
    )
