"""CPU time to read corpora, as a ratio to another checkout of cws.

python -m experiments.benchmarks.reading CHECKOUT
"""

import argparse
import statistics
import subprocess
import sys
from pathlib import Path

from experiments.corpora import path

FILES = ("weibo/train.txt", "pd98", "ud-thai/dev.conllu")
ROUNDS = 9
WORKER = """
import sys, time
from cws.corpus.read import read_corpus
for name in sys.stdin:
    began = time.process_time()
    read_corpus(name.strip(), training=True)
    print(time.process_time() - began, flush=True)
"""


def seconds(worker: subprocess.Popen[str], file: str) -> float:
    assert worker.stdin and worker.stdout
    print(file, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def start(checkout: Path) -> subprocess.Popen[str]:
    pipe = subprocess.PIPE
    return subprocess.Popen([sys.executable, "-c", WORKER], cwd=checkout, stdin=pipe, stdout=pipe, text=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the root of the checkout to compare with")
    with start(Path(__file__).parents[2]) as ours, start(parser.parse_args().checkout) as theirs:
        for name in FILES:
            file = str(Path(path(name)).resolve())
            rounds = [(seconds(ours, file), seconds(theirs, file)) for _ in range(ROUNDS)]
            ratio = statistics.median(own / other for own, other in rounds)
            print(f"{name:24}{1000 * min(own for own, _ in rounds):7.1f} ms, {ratio:.2f} times the other's")


if __name__ == "__main__":
    main()
