"""Several standards in one model, against ``best`` on each alone. See docs/results.md."""

from pathlib import Path

from cws.runtime.segmenter import read_model
from experiments.corpora import TITLES, corpus, path, test_file
from experiments.harness import folder, main, publish, score, table

BEST = "method=best"
COLUMNS = ["F1 in one model", "Gain"]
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
    return [f1["together"], f"{f1['together'] - f1['alone']:+.2f}"]


def large() -> None:
    """Learn all of Weibo and of PD98 in one model."""
    together = folder(BEST, *corpus("weibo"), standard("PD98"))
    rows = [
        [TITLES[name], *compared(name, folder(BEST, *corpus(name)), together, its_standard)]
        for name, its_standard in (("weibo", "target"), ("pku", "PD98"))
    ]
    publish("results.md", "large-standards", table(["Test set", *COLUMNS], rows))


def small() -> None:
    """Learn 1,500 sentences of a standard alone, and beside two large corpora."""
    rows = []
    for name, others in BESIDE.items():
        job = BEST, *corpus(name), "data.limit=1500"
        together = folder(*job, *map(standard, others))
        rows.append([TITLES[name], " and ".join(others), *compared(name, folder(*job), together)])
    publish("results.md", "small-standards", table(["Test set", "Beside", *COLUMNS], rows))


if __name__ == "__main__":
    main(__doc__, large, small)
