"""One call for each short text, with the ready ``zh`` and its rules, beside rjieba.

python -m experiments.benchmarks.short_texts [MODEL]

With a model of your own the results are printed, and the docs are left alone.
"""

import sys
import time
from collections.abc import Callable, Sequence
from itertools import islice

import rjieba

import cws
from cws.corpus.files.lines import read_lines
from experiments.benchmarks.peers import measure, test_texts
from experiments.corpora import NEWS, path
from experiments.harness import publish, table

_QUERY = 15  # characters
_ROUNDS = 15
_SLICE = 500  # The tools take turns at this many texts, so that a busy machine slows both alike.
_NEW_SENTENCES = 40_000

Call = Callable[[str], object]


def microseconds(ours: Call, theirs: Call, texts: Sequence[str]) -> tuple[float, float]:
    """The mean CPU time of each call, in one pass over the texts."""
    totals = [0.0, 0.0]
    for first in range(0, len(texts), _SLICE):
        some = texts[first : first + _SLICE]
        for number, call in enumerate((ours, theirs)):
            began = time.process_time()
            list(map(call, some))
            totals[number] += time.process_time() - began
    return 1e6 * totals[0] / len(texts), 1e6 * totals[1] / len(texts)


def row(title: str, ours: Call, theirs: Call, texts: Sequence[str], rounds: int) -> list[object]:
    ours("中华人民共和国")  # The first call builds the tables.
    theirs("中华人民共和国")
    our_time, their_time = map(min, zip(*(microseconds(ours, theirs, texts) for _ in range(rounds)), strict=True))
    return [title, f"{our_time:.1f}", f"{their_time:.1f}", their_time / our_time]


def main() -> None:
    model = sys.argv[1] if sys.argv[1:] else "zh"
    segmenter = cws.load(model)
    rows = []
    for name, texts in test_texts().items():
        queries = [text[:_QUERY] for text in texts if len(text) >= _QUERY][:_SLICE]
        rows.append(row(f"`cut`, {_QUERY} characters of {name}", segmenter.cut, rjieba.cut, queries, _ROUNDS))
    news = list(islice((each for line in read_lines(path(NEWS)) for each in cws.sentences(line)), _NEW_SENTENCES))
    for name in ("cut_for_search", "terms"):
        calls = getattr(segmenter, name), rjieba.cut_for_search
        rows.append(row(f"`{name}`, each of {len(news):,} sentences of news once", *calls, news, rounds=1))
        rows.append(row(f"`{name}`, sentences whose words it has met", *calls, news[:_SLICE], _ROUNDS))
    _, peak = measure([sys.executable, "-c", f"import cws; cws.load({model!r}).terms('中华人民共和国')"])
    text = table(["One call", "µs", "rjieba's µs", "Times rjieba's rate"], rows)
    text += f"\n\nA process that has opened the model and found its first terms has peaked at {peak} MB."
    print(text) if sys.argv[1:] else publish("performance.md", "short", text)


if __name__ == "__main__":
    main()
