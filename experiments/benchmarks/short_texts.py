"""Short texts and search, with the ready Chinese models and their rules, beside rjieba on one thread.

python -m experiments.benchmarks.short_texts [MODEL...]

Each call meets each text once. Given the names of models, this prints their results and leaves the docs alone.
"""

import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice

import rjieba

import cws
from cws.corpus.files.lines import read_lines
from experiments.benchmarks.peers import test_texts
from experiments.corpora import ENCYCLOPEDIA, NEWS, POSTS, path
from experiments.harness import publish, table

_MODELS = ("zh", "zh-general")
_RAW = {"News": NEWS, "Encyclopedia": ENCYCLOPEDIA, "Posts": POSTS, "Medicine": "domains/dermatology-raw.txt.gz"}
_SENTENCES = 24_000  # of each raw text
_QUERY = 15  # characters
_TURN = 2000  # The tools take turns at this many texts, so that a busy machine slows both alike.
_WARM_UP = ["中华人民共和国"]  # The first call builds the tables.

Work = Callable[[Sequence[str]], object]


def one_by_one(call: Callable[[str], object], texts: Sequence[str]) -> None:
    """Make a call for each text and drop its result, as a service does."""
    for text in texts:
        call(text)


def rjieba_batch(texts: Sequence[str]) -> list[list[str]]:
    return list(map(rjieba.cut, texts))


def seconds(ours: Work, theirs: Work, texts: Sequence[str]) -> tuple[float, float]:
    """Return the CPU time of each tool for one pass over the texts, which includes freeing the results."""
    totals = [0.0, 0.0]
    for first in range(0, len(texts), _TURN):
        some = texts[first : first + _TURN]
        for number, work in enumerate((ours, theirs)):
            began = time.process_time()
            work(some)
            totals[number] += time.process_time() - began
    return totals[0], totals[1]


def cells(ours: Work, theirs: Work, domains: dict[str, list[str]]) -> list[object]:
    """Return our rate over rjieba's in each domain and in all of them, and then each tool's time for a text."""
    seconds(ours, theirs, _WARM_UP)
    times = [seconds(ours, theirs, texts) for texts in domains.values()]
    totals = [sum(each) for each in zip(*times, strict=True)]
    ratios = [their_time / our_time for our_time, their_time in (*times, totals)]
    return [*ratios, *(f"{1e6 * total / sum(map(len, domains.values())):.1f}" for total in totals)]


def rows(model: str, sentences: dict[str, list[str]]) -> list[list[object]]:
    segmenter = cws.load(model, threads=1)
    queries = {name: [text[:_QUERY] for text in texts if len(text) >= _QUERY] for name, texts in sentences.items()}
    their_cut = partial(one_by_one, rjieba.cut)
    their_search = partial(one_by_one, rjieba.cut_for_search)
    races: dict[str, tuple[Work, Work, dict[str, list[str]]]] = {
        f"`cut` of {_QUERY} characters": (partial(one_by_one, segmenter.cut), their_cut, queries),
        "`cut_for_search` of a sentence": (partial(one_by_one, segmenter.cut_for_search), their_search, sentences),
        "`terms` of a sentence": (partial(one_by_one, segmenter.terms), their_search, sentences),
        f"`cut_batch` of {_TURN:,} sentences": (segmenter.cut_batch, rjieba_batch, sentences),
    }
    return [[f"`{model}`, {title}", *cells(*race)] for title, race in races.items()]


def main() -> None:
    models = sys.argv[1:] or _MODELS
    sentences = {
        name: list(islice((each for line in read_lines(path(file)) for each in cws.sentences(line)), _SENTENCES))
        for name, file in _RAW.items()
    }
    sentences |= test_texts()
    header = ["Times rjieba's rate", *sentences, "All", "µs a text", "rjieba's µs"]
    text = table(header, [row for model in models for row in rows(model, sentences)])
    print(text) if sys.argv[1:] else publish("results.md", "short-texts", text)


if __name__ == "__main__":
    main()
