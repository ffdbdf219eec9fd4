"""The loop of docs/guides/labelling.md, with a labeller simulated from gold, against labelling random sentences."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

from cws.atomic import writing
from cws.cli import suggest
from cws.corpus.corpus import Corpus, running_offsets
from cws.corpus.formats.partial import HEADER, format_partial
from cws.corpus.punctuation import split_sentences
from cws.corpus.read import read_corpus, read_partial
from cws.corpus.write import format_corpus
from cws.text.codes import CUT, OPEN
from experiments.corpora import TITLES, corpus, test_file
from experiments.harness import RUNS, f1, folder, main, publish, table

CORPORA, SEEDS = ("weibo", "japanese", "ud-chinese"), range(2)
LABELLED, ADDED = 1000, 400

Points = dict[str, tuple[float, float]]  # by name, the gaps answered and the test F1


class Trial:
    """A seeded sample of a training set is labelled. The rest is the raw text, whose gold only the labeller sees."""

    def __init__(self, name: str, seed: int) -> None:
        self._stem, self._random = RUNS / "suggest" / f"{name}-{seed}", np.random.default_rng(seed)
        gold = read_corpus(corpus(name)[0].partition("=")[2])
        order = self._random.permutation(len(gold))
        self._labelled, rest = (gold.with_cuts(gold.cuts).select(np.sort(each)) for each in np.split(order, [LABELLED]))
        sentences = split_sentences(rest.unlabelled())
        self._pool = sentences.with_cuts(np.where(sentences.cuts == CUT, CUT, rest.cuts).astype(np.uint8))
        self._raw, self._test = self._written("raw", rest.texts()), f"data.test={test_file(name)}"
        self._data = f"data.train={self._written('train', format_corpus(self._labelled, 'words'))}", self._test

    def points(self) -> Points:
        todo = self._stem / "todo.txt"
        suggest.main([str(folder(*self._data)), str(self._raw), "-n", str(ADDED), "-o", str(todo)])
        asked = Corpus.concatenate(list(read_partial(todo)))
        numbers = {text: number for number, text in enumerate(self._pool.texts())}
        gold = self._pool.select([numbers[text] for text in asked.texts()])
        answered = asked.with_cuts(np.where(asked.cuts == OPEN, gold.cuts, asked.cuts))  # wrong sure gaps stay wrong
        answers = running_offsets(asked.cuts == OPEN)[asked.offsets]

        shuffled = self._pool.select(self._random.permutation(len(self._pool)))
        random = shuffled.select(np.arange(np.searchsorted(shuffled.offsets, len(asked.chars))))
        both = self._written("anew", format_corpus(Corpus.concatenate([self._labelled, random]), "words"))
        points = {"start": (0.0, f1(*self._data))}
        for name, share in (("fifth", 0.2), ("suggested", np.inf)):
            count = int(np.searchsorted(answers, share * _gaps(random), "right")) - 1
            points[name] = answers[count], self._continued(name, answered.select(np.arange(count)))
        for name, labels in (("whole", gold), ("random", random)):
            points[name] = _gaps(labels), self._continued(name, labels)
        return points | {"anew": (_gaps(random), f1(f"data.train={both}", self._test))}

    def _continued(self, name: str, labels: Corpus) -> float:
        """The last command of the loop, as the page gives it."""
        model, file = folder(*self._data), self._written(name, [HEADER, *format_partial(labels)])
        keys = f"init={model}", f"method.baseline_model={model}", "trainer.max_epochs=3", "trainer.patience=null"
        return f1("method=partial", *self._data, f"data.partial={file}", *keys)

    def _written(self, name: str, lines: Iterable[str]) -> Path:
        with writing(self._stem / f"{name}.txt") as file:
            file.writelines(line + "\n" for line in lines)
        return self._stem / f"{name}.txt"


def _gaps(text: Corpus) -> int:
    return len(text.chars) - len(text)


@cache
def _trials(name: str) -> list[Points]:
    return [Trial(name, seed).points() for seed in SEEDS]


def _mean(name: str, point: str) -> np.ndarray:
    return np.mean([each[point] for each in _trials(name)], axis=0)


def results() -> None:
    titles = {
        "start": f"{LABELLED:,} sentences",
        "random": "Random sentences",
        "anew": "Random sentences, in `data.train` of a new `crf`",
        "fifth": "Suggested, stopping at a fifth of random's gaps",
        "suggested": f"Suggested, all {ADDED}",
        "whole": f"Suggested, all {ADDED}, with the sure gaps checked too",
    }

    def cells(name: str, point: str) -> list[str]:
        gaps, score = _mean(name, point)
        gains = [each[point][1] - each["start"][1] for each in _trials(name)]
        return [f"{gaps:,.0f}", f"{score:.2f}" + f" ± {np.std(gains, ddof=1):.2f}" * (point != "start")]

    header = ["Labelled", *(f"{TITLES[name]} {column}" for name in CORPORA for column in ("gaps", "F1"))]
    rows = [[title, *(cell for name in CORPORA for cell in cells(name, point))] for point, title in titles.items()]
    publish("results.md", "labelling", table(header, rows))


if __name__ == "__main__":
    main(__doc__, results)
