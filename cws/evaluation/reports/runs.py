"""Find the folders of finished runs, and read the files in them."""

import csv
import io
import json
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from cws.compat.run_configs import in_current_keys
from cws.errors import InputError
from cws.evaluation.predictions import Predictions

Settings = dict[str, Any]  # a config's values by their dotted keys, such as "optim.lr"

_FILES = ("run.json", "config.yaml", "metrics.json", "predictions.json", "curves.csv")
# Runs that differ only in these, and in ``data.fold``, are one system.
_NOT_SETTINGS = ("seed", "output", "overwrite", "resume", "repeat", "wandb")
# Reading a damaged file may raise any of these.
_DAMAGE = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError, csv.Error, yaml.YAMLError)

log = logging.getLogger(__name__)


class Point(NamedTuple):
    """The value of a metric after one epoch or round of a stage."""

    stage: str
    value: float


@dataclass
class FinishedRun:
    """What a run's folder records.

    Attributes:
        version: The version of the folder's format.
        fold: The fold that it held out, under cross-validation.
        settings: The config in today's keys, without the fold and those in ``_NOT_SETTINGS``.
        metrics: The scores on each split that the run has: ``"dev"``, ``"test"``, any ``"test/NAME"``, and the
            ``"NAME_test"`` of each further standard that has a test file.
        data_hashes: The hash that each file of data had, by its path.
    """

    folder: Path
    version: int
    seed: int
    fold: int | None
    settings: Settings
    metrics: dict[str, dict[str, float]]
    data_hashes: dict[str, str]

    @property
    def splits(self) -> list[str]:
        """The splits to report: each test set, and dev if ``data.train``'s own standard has none."""
        tests = [split for split in self.metrics if split != "dev"]
        return tests if any(map(_is_test_of_target, tests)) else ["dev", *tests]

    @cached_property
    def predictions(self) -> dict[str, Predictions]:
        """The run's output beside the gold, for each split on which it was kept."""
        return Predictions.read_all(self.folder)

    def files(self) -> list[Path]:
        """Return the files that a report reads."""
        return [self.folder / name for name in _FILES] + list(self.folder.glob("predictions/*.json"))

    def curve(self, metric: str) -> list[Point]:
        """Return a metric's values through all stages. Where a resumed run repeated a step, the later value stands."""
        path = self.folder / "curves.csv"
        if not path.exists():
            return []
        values = {}
        with _reading(path) as text:
            _header, *rows = csv.reader(io.StringIO(text, newline=""), strict=True)
            for stage, step, name, written in filter(None, rows):
                value = float(written)
                if name == metric and isfinite(value):
                    values[stage, step] = value
            if not text.endswith("\n"):
                raise ValueError("its last number may have lost digits")
        return [Point(stage, value) for (stage, _), value in values.items()]


def find_runs(paths: Sequence[str]) -> list[FinishedRun]:
    """Read each finished run in or under these folders, once. Raise ``InputError`` if there is none."""
    folders = [folder for path in paths for folder in _run_folders(Path(path).expanduser())]
    if not folders:
        raise InputError(f"{paths[0]}: no finished run is there; give the output folder of a run or a sweep")
    runs = [_read_run(folder) for folder in dict.fromkeys(folders)]
    _warn_of_changed_data(runs)
    # A standard that a run does without is a null setting of that run, as any other file of data would be.
    keys_of_standards = [key for run in runs for key in run.settings if key.startswith("data.standards.")]
    for run in runs:
        for key in keys_of_standards:
            run.settings.setdefault(key, None)
    return runs


def _warn_of_changed_data(runs: Sequence[FinishedRun]) -> None:
    """Warn of each file that two runs read with different contents, since their settings do not show that."""
    readers: dict[str, dict[str, Path]] = defaultdict(dict)
    for run in runs:
        for path, digest in run.data_hashes.items():
            readers[path].setdefault(digest, run.folder)
    for path, by_digest in readers.items():
        if len(by_digest) > 1:
            first, second, *_ = by_digest.values()
            log.warning("%s: changed between the runs %s and %s, so their data are not the same", path, first, second)


def _run_folders(path: Path) -> Iterator[Path]:
    """Yield the folder of each finished run at or under a path, and warn of each unfinished one."""
    if not path.is_dir():
        raise InputError(f"{path}: no such folder")
    # A run that has lost its run.json is still recognised, so that the loss is reported.
    is_run = (path / "run.json").exists() or ((path / "config.yaml").exists() and (path / "curves.csv").exists())
    if not is_run:
        # Shorter names come first, which puts a sweep's job 2 before its job 10.
        for child in sorted(path.iterdir(), key=lambda child: (len(child.name), child.name)):
            if child.is_dir() and not child.is_symlink() and not child.name.startswith("."):
                yield from _run_folders(child)
    elif (path / "metrics.json").exists():
        yield path.resolve()
    else:
        log.warning("%s: left out as unfinished, since it has no metrics.json", path)


def _read_run(folder: Path) -> FinishedRun:
    """Read a run's version, config and final scores."""
    with _reading(folder / "run.json") as text:
        facts = json.loads(text)
        version = int(facts["version"])
        data_hashes = {path: str(digest) for path, digest in facts.get("data_sha256", {}).items()}
    with _reading(folder / "config.yaml") as text:
        config = in_current_keys(yaml.safe_load(text), version)
        seed = config["seed"]
        if not isinstance(config["data"], dict) or not isinstance(config["method"], dict):
            raise TypeError("a config group is not a mapping")
        settings = dict(_flattened({key: value for key, value in config.items() if key not in _NOT_SETTINGS}))
        fold = settings.pop("data.fold", None)
        tests_of_standards = {f"{name}_test" for name in config["data"].get("standards", {})}
    with _reading(folder / "metrics.json") as text:
        metrics = {
            split: _finite_scores(scores)
            for split, scores in json.loads(text).items()
            if split == "dev" or _is_test_of_target(split) or split in tests_of_standards
        }
    return FinishedRun(folder, version, seed, fold, settings, metrics, data_hashes)


def _is_test_of_target(split: str) -> bool:
    """Return whether a section of ``metrics.json`` is that of a held-out fold or of a file of ``data.test``."""
    return split == "test" or split.startswith("test/")


def _finite_scores(scores: dict[str, Any]) -> dict[str, float]:
    """Return the scores that are finite numbers. F1, if it is there, must be one."""
    if not isfinite(scores.get("f1", 0)):
        raise ValueError("F1 is not a number")
    return {key: value for key, value in scores.items() if isinstance(value, int | float) and isfinite(value)}


@contextmanager
def _reading(path: Path) -> Iterator[str]:
    """Yield a file's text, and report whatever the block then finds wrong with it as damage to that file."""
    way_out = "restore it, or leave this run out"
    try:
        yield path.read_bytes().decode("utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; {way_out}") from None
    except _DAMAGE:
        raise InputError(f"{path}: the file is damaged; {way_out}") from None


def _flattened(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each value of a nested config with its dotted key."""
    for key, value in node.items():
        # The keys under features.classes are the user's own names, so that mapping is one setting.
        if isinstance(value, dict) and key != "classes":
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
