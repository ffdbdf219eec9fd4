"""NPYLM with no labels."""

from experiments.corpora import corpus, path
from experiments.fujii2017.texts import bare, raw
from experiments.harness import metrics, table


def unsupervised() -> None:
    pku = ["method=npylm", f"data.raw=[{bare('pd98')}]", f"data.test={path('sighan2005/pku_test_gold.utf8')}"]
    rows = [["PKU", "PD98", pku]]
    for name, text in (("japanese", "Wikipedia"), ("thai", "social media")):
        rows.append([name.title(), text, ["method=npylm", raw(name), corpus(name)[-1]]])
    scores = [
        [test, text, *(100 * metrics(*each)["test"][key] for key in ("precision", "recall", "f1"))]
        for test, text, each in rows
    ]
    print(table(["Test set", "Raw text", "Precision", "Recall", "F1"], scores))
