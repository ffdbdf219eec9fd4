"""The share of time that training spends outside the compiled kernels.

python -m experiments.benchmarks.shares
"""

import cProfile
import gc
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stdout

from numba.core.dispatcher import Dispatcher

from cws.train import run
from experiments.benchmarks.peers import measure
from experiments.harness import publish, table


def seconds_of(work: Callable[[], object]) -> tuple[float, float]:
    """All of some work's seconds, and those in kernels. The profiler slows Python, so it times the kernels alone."""
    work()
    began = time.perf_counter()
    work()
    whole = time.perf_counter() - began
    with cProfile.Profile() as profile:
        work()
    gc.unfreeze()  # Training freezes what it imports, and frozen objects are not listed.
    kernels = {each.py_func.__code__ for each in gc.get_objects() if issubclass(type(each), Dispatcher)}
    return whole, sum(entry.totaltime for entry in profile.getstats() if entry.code in kernels)


def main() -> None:
    with tempfile.TemporaryDirectory() as output, redirect_stdout(sys.stderr):
        job = "data=pd98", f"output={output}", "overwrite=true"
        found = {"`cws.train.run`, once all is imported": seconds_of(lambda: run(*job))}
        command = measure([sys.executable, "-m", "cws.train", *job])[0]
        found["The whole training command"] = command, next(iter(found.values()))[1]
    rows = [[name, whole, f"{1 - kernels / whole:.0%}"] for name, (whole, kernels) in found.items()]
    publish("performance.md", "profile", table(["Work", "Seconds", "Outside the kernels"], rows))


if __name__ == "__main__":
    main()
