"""Run jobs once, and write their results into the docs."""

import argparse
import csv
import hashlib
import json
import logging
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from filelock import FileLock

from cws.atomic import replacing, writing

ROOT = Path(__file__).parent.parent
RUNS = Path(os.environ.get("CWS_RUNS", ROOT / "runs" / "experiments"))


def folder(*overrides: str) -> Path:
    """The finished run with these overrides, trained now if need be. Delete ``RUNS`` to repeat everything."""
    from cws.train import run

    output = RUNS / hashlib.sha256("\n".join(sorted(overrides)).encode()).hexdigest()[:12]
    RUNS.mkdir(parents=True, exist_ok=True)
    with FileLock(RUNS / f".{output.name}.wait"):  # experiments that run side by side share some runs
        if not (output / "metrics.json").exists():
            print("training", *overrides, file=sys.stderr)
            logging.basicConfig(format="%(message)s")
            with redirect_stdout(sys.stderr):
                run("wandb.mode=disabled", *overrides, f"output={output}", "overwrite=true")
            shutil.rmtree(output / "checkpoints", ignore_errors=True)
    return output


def metrics(*overrides: str) -> dict[str, dict[str, float]]:
    return json.loads((folder(*overrides) / "metrics.json").read_text())


def f1(*overrides: str, split: str = "test") -> float:
    """Word F1 in percent."""
    return 100 * metrics(*overrides)[split]["f1"]


def curve(run: Path, stage: str, metric: str) -> list[float]:
    with (run / "curves.csv").open(encoding="utf-8") as file:
        return [float(row["value"]) for row in csv.DictReader(file) if (row["stage"], row["metric"]) == (stage, metric)]


def score(model: Any, rules: Any, file: str) -> dict[str, float]:
    """A loaded model's scores on a segmented file, in percent."""
    from cws.corpus.read import read_corpus
    from cws.evaluation.models import evaluate

    gold = read_corpus(file)
    found = evaluate(model, rules, gold.with_cuts(gold.cuts))
    return {name: 100 * value for name, value in found.items() if value is not None}


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Markdown, with floats to two places and None as an empty cell."""

    def line(cells: Sequence[object]) -> str:
        shown = ("" if cell is None else f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
        return f"| {' | '.join(shown)} |"

    return "\n".join([line(header), line(["---"] * len(header)), *map(line, rows)])


def publish(page: str, name: str, text: str) -> None:
    """Print a result, and put it between ``<!-- name -->`` and ``<!-- /name -->`` in a page under ``docs``."""
    print(text, end="\n\n", flush=True)
    path, marks = ROOT / "docs" / page, (f"<!-- {name} -->", f"<!-- /{name} -->")
    block = re.compile(".*?".join(map(re.escape, marks)), re.DOTALL)
    updated, found = block.subn(lambda _: f"{marks[0]}\n{text}\n{marks[1]}", path.read_text("utf-8"))
    if not found:
        raise SystemExit(f"{path}: no {marks[0]} block to hold the result")
    with writing(path) as file:
        file.write(updated)


def figure(panels: int, height: float = 3.0) -> tuple[Any, list[Any]]:
    """A figure, and its axes from left to right."""
    from matplotlib.figure import Figure

    made = Figure((max(3.6 * panels, 6.5), height), layout="constrained")
    return made, list(made.subplots(1, panels, squeeze=False)[0])


def publish_figure(made: Any, name: str) -> None:
    with replacing(ROOT / "docs" / "figures" / f"{name}.png") as scratch:
        made.savefig(scratch, format="png", dpi=80)


def main(description: str | None, *parts: Callable[[], None], **named_parts: Callable[[], None]) -> None:
    """Run the parts that the command line names, or all of them. A part has its function's name, or its keyword."""
    named = {part.__name__: part for part in parts} | named_parts
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(named))
    chosen = parser.parse_args().parts or list(named)
    if unknown := set(chosen) - set(named):
        parser.error(f"no part {unknown.pop()}; choose from {', '.join(named)}")
    for name in chosen:
        named[name]()
