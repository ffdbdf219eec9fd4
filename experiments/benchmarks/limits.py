"""CPU time and memory on one long line, and on one ten times as long, for each kind of model and of call.

python -m experiments.benchmarks.limits [CHARACTERS]

The models are the tests' tiny stored ones, so the figures show growth and not speed. It needs Linux.
"""

import os
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import cws
from cws.runtime.segmenter.output import formatted
from experiments.harness import ROOT, table

_MODELS = ROOT / "tests" / "stored" / "v1" / "models"
_PROSE = "".join((ROOT / "cws" / "sample" / "raw.txt").read_text("utf-8").split())


def cost(call: Callable[[str], object], text: str) -> tuple[float, int]:
    """CPU seconds and added peak megabytes, in a process of its own."""
    results = get_context("fork").SimpleQueue()

    def work() -> None:
        resident = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE")
        start = time.process_time()
        call(text)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
        results.put((time.process_time() - start, round((peak - resident) / 1e6)))

    child = get_context("fork").Process(target=work)
    child.start()
    child.join()
    if child.exitcode:
        raise SystemExit("a measurement failed")
    return results.get()


def write(segmenter: cws.Segmenter, format: str, search: bool, line: str) -> None:
    """Make the output of ``cws segment`` for one line, and drop it."""
    for _ in formatted(segmenter, [[line]], format, search):
        pass


def main() -> None:
    size, load = int(sys.argv[1]) if sys.argv[1:] else 100_000, partial(cws.load, _MODELS / "best")
    kinds = ["best", "pos", "coregularize", "ensemble", "npycrf", "bilstm"]
    cases = [(f"`cut`, {kind}", cws.load(_MODELS / kind).cut, _PROSE) for kind in kinds]
    cases += [
        ("`boundary_probs`", load().boundary_probs, _PROSE),
        ("`cut_for_search`", load().cut_for_search, _PROSE),
        ("`cws segment --format jsonl`", partial(write, load(), "jsonl", False), _PROSE),
        ("`cws segment --format jsonl --search`", partial(write, load(), "jsonl", True), _PROSE),
        ("`prefer`, count 0, `keep`", load(["们喜", ("我们", 0)], dict_mode="prefer", keep=["的."]).cut, _PROSE),
        ("200 nested entries", load(["哈" * length for length in range(1, 201)]).cut, "哈"),
        ("`cws.sentences`", cws.sentences, _PROSE),
    ]
    rows = []
    for name, call, unit in cases:
        call((unit * 300)[:300])
        short, long = (cost(call, (unit * (length // len(unit) + 1))[:length]) for length in (size, 10 * size))
        rows.append([name, short[0], long[0], short[1], long[1]])
    lengths = f"{size:,}", f"{10 * size:,}"
    text = table(["Call", *(f"{what}, {length}" for what in ("Seconds", "MB") for length in lengths)], rows)
    print(text)


if __name__ == "__main__":
    main()
