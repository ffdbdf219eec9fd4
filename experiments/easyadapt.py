"""Adapt from PD98 to a few sentences of Zhuxian, by EasyAdapt and by pooling. The table is in docs/results.md."""

import numpy as np

from cws.atomic import writing
from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus
from cws.corpus.write import format_corpus
from experiments.corpora import corpus, files, path
from experiments.harness import RUNS, f1, main, publish, table


def easyadapt() -> None:
    target = read_corpus(path("zhuxian/train.txt"))
    source = read_corpus(path("pd98"))
    dev_and_test = corpus("zhuxian")[1:]
    rows = []
    for size in (100, 500):
        few = target.select(np.sort(np.random.default_rng(0).permutation(len(target))[:size]))
        alone = [f"data.train={_written(f'zhuxian-{size}', few)}", *dev_and_test]
        pooled = [f"data.train={_written(f'zhuxian-{size}-pd98', Corpus.concatenate([few, source]))}", *dev_and_test]
        adapted = [*alone, "method=easyadapt", files("source", "pd98")]
        rows.append([f"{size} sentences of Zhuxian", f1(*alone), f1(*pooled), f1(*adapted)])
    publish("results.md", "easyadapt", table(["Test F1", "Those alone", "Pooled with PD98", "`easyadapt`"], rows))


def _written(name: str, text: Corpus) -> str:
    file = RUNS / "easyadapt" / f"{name}.txt"
    with writing(file) as output:
        output.writelines(line + "\n" for line in format_corpus(text, "words"))
    return str(file)


if __name__ == "__main__":
    main(__doc__, easyadapt)
