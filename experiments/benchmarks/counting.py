"""Time and memory of the methods that count raw text, as the text grows.

python -m experiments.benchmarks.counting
"""

import gzip
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cws.locations import SAMPLE
from experiments.benchmarks.peers import measure
from experiments.corpora import NEWS, path
from experiments.harness import main, table

METHODS = ("statistics", "best")
SIZES = (10, 30, 100)  # millions of characters
_NEWS_SIZE = 5


class Cost(NamedTuple):
    seconds: float
    peak_mb: int
    model_mb: int


def shifted_copies(file: Path, copies: int) -> str:
    """The news, and copies in which the Han characters change places, so that their strings are new."""
    with gzip.open(path(NEWS), "rt", encoding="utf-8") as news:
        text, han = news.read(), np.arange(0x4E00, 0x9FA6)
    with file.open("w", encoding="utf-8") as output:
        for copy in range(copies):
            output.write(text.translate(dict(zip(han.tolist(), np.roll(han, copy).tolist(), strict=True))))
    return str(file)


def _train(method: str, raw: str) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        command = ["env", f"CWS_CACHE={scratch}/cache", sys.executable, "-m", "cws.train", f"method={method}"]
        data = f"data.train={SAMPLE / 'train.txt'}", f"data.raw=[{raw}]"
        seconds, peak = measure([*command, *data, f"output={scratch}/run", "wandb.mode=disabled"])
        return Cost(seconds, peak, sum(each.stat().st_size for each in Path(scratch, "run", "model").iterdir()) >> 20)


def counting() -> None:
    _train("best", str(SAMPLE / "raw.txt"))  # compiles the kernels
    costs = {}
    with tempfile.TemporaryDirectory() as scratch:
        for size in SIZES:
            raw = shifted_copies(Path(scratch, "raw.txt"), size // _NEWS_SIZE)
            costs[size] = [_train(method, raw) for method in METHODS]
    header = [name for method in METHODS for name in (f"`{method}`: seconds", "Peak MB", "Model MB")]
    rows = [[f"{size}M", *(cell for cost in each for cell in cost)] for size, each in costs.items()]
    print(table(["Characters", *header], rows))


if __name__ == "__main__":
    main(__doc__, counting)
