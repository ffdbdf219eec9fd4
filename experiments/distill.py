"""Print the F1 and the speed of ``method=distill`` beside ``best``. On a CPU this takes hours."""

from functools import partial

import cws
from cws.corpus.read import read_corpus
from experiments.benchmarks.peers import race
from experiments.corpora import ENCYCLOPEDIA, OLD_POSTS, POSTS, corpus, files, test_file
from experiments.harness import f1, folder, main, metrics, table

UD, FEW, WEIBO = "UD Chinese", "Weibo, 2,000 sentences", "Weibo"
_CORPORA = {UD: "ud-chinese", FEW: "weibo", WEIBO: "weibo"}


def data(name: str) -> list[str]:
    """Return the overrides that both ``best`` and ``distill`` get."""
    given = [*corpus(_CORPORA[name]), files("lexicon", "jieba")]
    if name == UD:
        return [*given, files("raw", ENCYCLOPEDIA)]
    few = ["data.limit=2000", "data.dev_fraction=0.15"] if name == FEW else []
    return [*given, files("raw", "weibo/test-raw.txt", OLD_POSTS, POSTS), files("source", "pd98"), *few]


def job(name: str) -> list[str]:
    shorter = ["method.transformer.epochs=1"] if name == WEIBO else []  # An epoch of Weibo is most of an hour.
    return ["method=distill", *data(name), *shorter]


def gains() -> None:
    rows = []
    for name, tested in _CORPORA.items():
        found, jobs = metrics(*job(name)), (["method=best", *data(name)], job(name))
        texts = read_corpus(test_file(tested)).texts() * 5
        cutters = (partial(cws.load(folder(*each), threads=1).cut_batch, texts) for each in jobs)
        seconds = race(dict(zip(("best", "distill"), cutters, strict=True)), rounds=15)
        dev = [100 * found[f"{each}_dev"]["f1"] for each in ("best", "teacher", "student")]
        rows.append([name, *dev, *(f1(*each) for each in jobs), seconds["best"] / seconds["distill"]])
    print(table(["F1", "Dev: `best`", "Teacher", "Student", "Test: `best`", "`distill`", "Rate, against `best`"], rows))


if __name__ == "__main__":
    main(__doc__, gains)
