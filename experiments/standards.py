"""Several standards in one model, against ``best`` on each alone. See docs/methods/standards.md."""

from functools import partial
from pathlib import Path

import cws
from cws.corpus.read import read_corpus
from cws.runtime.segmenter import read_model
from experiments.benchmarks.peers import race
from experiments.corpora import TITLES, corpus, path, test_file
from experiments.harness import folder, main, publish, score, table

PAGE = "methods/standards.md"
BEST = "method=best"
COLUMNS = ["F1 alone", "F1 in one model", "Gain", "Times as fast"]
LARGE_CORPORA = {"PD98": "pd98", "Weibo": "weibo/train.txt", "MSR": "msr/slice.bies.gz"}
# Each small corpus is learnt beside the two largest corpora that are in other standards.
BESIDE = {
    "ud-chinese": ("PD98", "Weibo"),
    "zhuxian": ("PD98", "Weibo"),
    "weibo": ("PD98", "MSR"),
    "pku": ("Weibo", "MSR"),
}


def standard(name: str) -> str:
    """Return the override that adds one of the large corpora as a standard."""
    return f"+data.standards.{name}={path(LARGE_CORPORA[name])}"


def compared(name: str, alone: Path, together: Path, its_standard: str = "target") -> list[object]:
    """Return the cells of ``COLUMNS`` for two runs, on the test set of a corpus."""
    models = {"alone": read_model(alone), "together": read_model(together, standard=its_standard)}
    f1 = {key: score(*model, test_file(name))["f1"] for key, model in models.items()}
    texts = read_corpus(test_file(name)).texts()
    cutters = {key: partial(cws.Segmenter(*model, threads=1).cut_batch, texts) for key, model in models.items()}
    seconds = race(cutters, 50)
    return [f1["alone"], f1["together"], f"{f1['together'] - f1['alone']:+.2f}", seconds["alone"] / seconds["together"]]


def large() -> None:
    """Learn all of Weibo and of PD98 in one model."""
    together = folder(BEST, *corpus("weibo"), standard("PD98"))
    rows = [
        [TITLES[name], *compared(name, folder(BEST, *corpus(name)), together, its_standard)]
        for name, its_standard in (("weibo", "target"), ("pku", "PD98"))
    ]
    publish(PAGE, "large", table(["Test set", *COLUMNS], rows))


def small() -> None:
    """Learn 1,500 sentences of a standard alone, and beside two large corpora."""
    rows = []
    for name, others in BESIDE.items():
        job = BEST, *corpus(name), "data.limit=1500"
        together = folder(*job, *map(standard, others))
        rows.append([TITLES[name], " and ".join(others), *compared(name, folder(*job), together)])
    publish(PAGE, "small", table(["Test set", "Beside", *COLUMNS], rows))


if __name__ == "__main__":
    main(__doc__, large, small)
