"""The whole training command on PD98 beside python-crfsuite and LTP's trainer, and its growth with the corpus.

python -m experiments.benchmarks.training [peers] [scaling]
"""

import csv
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from cws.corpus.read import read_corpus
from experiments.benchmarks.peers import measure, pd98_words
from experiments.harness import main, publish, table

_LTP = "import sys; from experiments.benchmarks.peers import train_ltp; train_ltp(*sys.argv[1:3], int(sys.argv[3]))"


def _train(file: Path, output: Path, *overrides: str) -> tuple[float, int]:
    arguments = [f"data.train={file}", f"output={output}", "overwrite=true", *overrides]
    return measure([sys.executable, "-m", "cws.train", *arguments])


def peers(scratch: Path) -> None:
    words, python, model = pd98_words(), sys.executable, str(scratch / "peer")
    measure([python, "-m", "cws.train", f"output={scratch / 'warm'}"])  # compiles the kernels, once for an install
    trainers = {
        "`cws train`": partial(_train, words, scratch / "run"),
        "python-crfsuite": partial(measure, [python, "-m", "experiments.benchmarks.crfsuite", str(words), model]),
        "LTP, one thread": partial(measure, [python, "-c", _LTP, str(words), model, "1"]),
        "LTP, two threads": partial(measure, [python, "-c", _LTP, str(words), model, "2"]),
    }
    results = {name: train() for name, train in trainers.items()}
    ours = results["`cws train`"][0]
    rows = [[name, seconds, seconds / ours, peak] for name, (seconds, peak) in results.items()]
    publish("results.md", "training", table(["Trainer", "Seconds", "Times ours", "Peak MB"], rows))


def scaling(scratch: Path) -> None:
    """Ten copies of PD98, nine with their words shuffled, so that the feature table grows as with new text."""
    corpus, random = read_corpus(pd98_words()), np.random.default_rng(0)
    words, large = np.array(corpus.words(), object), scratch / "large.txt"
    ends = np.searchsorted(corpus.word_offsets(), corpus.offsets[1:-1])
    with large.open("w", encoding="utf-8") as file:
        for copy in range(10):
            file.writelines(
                " ".join(line) + "\n" for line in np.split(random.permutation(words) if copy else words, ends)
            )
    rows = []
    for name, path in (("PD98", pd98_words()), ("Ten times PD98", large)):
        _, peak = _train(path, scratch / "run", "trainer.max_epochs=3", "wandb.mode=disabled")
        with (scratch / "run" / "curves.csv").open() as curves:
            epoch = statistics.median(float(row[3]) for row in csv.reader(curves) if row[2] == "seconds")
        rows.append([name, epoch, peak])
    print(table(["Corpus", "Seconds an epoch", "Peak MB"], rows))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(__doc__, peers=partial(peers, Path(folder)), scaling=partial(scaling, Path(folder)))
