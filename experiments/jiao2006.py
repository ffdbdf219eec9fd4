"""Print the dev scores that chose the factor on the entropy in ``method=entropy``."""

from experiments.corpora import TITLES, corpus
from experiments.fujii2017.texts import bare
from experiments.harness import f1, main, table

GAMMAS = (0, 0.01, 0.1, 1)
# For each corpus, the number of sentences that keep their labels, and the file whose other sentences are the raw text.
SETTINGS = {
    "weibo": (2000, "weibo/train.txt"),
    "japanese": (2000, "japanese/train.txt"),
    "thai": (500, "ud-thai/train.conllu"),
}


def job(name: str, test: bool = True) -> list[str]:
    """Return the overrides of ``method=entropy`` on one corpus."""
    limit, train = SETTINGS[name]
    return ["method=entropy", *corpus(name, test), f"data.limit={limit}", f"data.raw={bare(train)}"]


def gamma() -> None:
    # Weibo has no dev file, so a part of the labelled sentences serves.
    jobs = [job(name, test=False) for name in SETTINGS]
    rows = [["The supervised CRF", *(f1(*each, "method.gamma=0", split="crf_dev") for each in jobs)]]
    for change in (f"method.gamma={value}" for value in GAMMAS):
        rows.append([f"`{change}`", *(f1(*each, change, split="dev") for each in jobs)])
    print(table(["Dev F1", *(TITLES[name] for name in SETTINGS)], rows))


if __name__ == "__main__":
    main(__doc__, gamma)
