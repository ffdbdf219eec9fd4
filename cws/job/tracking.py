"""Record a run's curves and results, in ``curves.csv`` and in wandb."""

import csv
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, Self

from cws.evaluation.predictions import Predictions
from cws.job.wandb_run import Table, WandbRun, wandb_mode
from cws.presets import Config

_TABLE_ROWS = 200


class Tracker:
    """The log of one run, as a context manager. ``curves.csv`` has a row for each stage, step and metric.

    Args:
        facts: The contents of ``run.json``, which wandb gets beside the config.
    """

    def __init__(self, folder: Path, config: Config, facts: Mapping[str, object]) -> None:
        self._folder = folder
        self._config = config
        self._facts = facts
        self._wandb: WandbRun | None = None

    def __enter__(self) -> Self:
        if not (self._folder / "curves.csv").exists():
            self._append([("stage", "step", "metric", "value")])
        if wandb_mode(self._config) != "disabled":
            self._wandb = WandbRun(self._folder, self._config, self._facts)
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        """End the wandb run. The jobs of a sweep share a process, and would otherwise share one wandb run."""
        if self._wandb and error_type is None:
            self._wandb.finish(failed=False)
        elif self._wandb:
            with suppress(Exception):  # The error that ended the job is the one to report.
                self._wandb.finish(failed=True)

    def record(self, stage: str, step: int, values: dict[str, float]) -> None:
        """Add a point to a stage's curves."""
        self._append([(stage, step, name, value) for name, value in values.items()])
        if self._wandb:
            self._wandb.log_point(stage, step, values)

    def log(self, values: dict[str, Any]) -> None:
        """Send some values to wandb alone."""
        if self._wandb:
            self._wandb.log(values)

    def summarise(self, metrics: dict[str, dict[str, float]], predictions: Predictions | None) -> None:
        """Give wandb the final scores, tables of errors and of new words, and the model."""
        if not self._wandb:
            return
        self._wandb.summarise(
            {f"{section}/{name}": value for section, values in metrics.items() for name, value in values.items()}
        )
        if predictions:
            pairs = zip(predictions.gold, predictions.predicted, strict=True)
            errors = islice(([gold, predicted] for gold, predicted in pairs if gold != predicted), _TABLE_ROWS)
            new_words = [list(row) for row in predictions.new_words()[:_TABLE_ROWS]]
            self._wandb.log_tables(
                errors=Table(["gold", "predicted"], list(errors)), new_words=Table(["word", "count"], new_words)
            )
        self._wandb.add_model(f"cws-{self._config['method']['name']}", self._folder / "model")

    def _append(self, rows: Sequence[tuple[object, ...]]) -> None:
        path = self._folder / "curves.csv"
        try:
            with path.open("a", encoding="utf-8", newline="") as file:
                csv.writer(file, lineterminator="\n").writerows(rows)
        except OSError as error:  # An error in writing does not name the file.
            raise OSError(error.errno, error.strerror, str(path)) from error
