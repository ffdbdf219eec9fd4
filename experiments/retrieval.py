"""How well BM25 ranks with each kind of term, on CapRetrieval. See docs/results.md.

python -m experiments.retrieval [MODEL]

The model is the ready ``zh``. With one of your own the results are printed, and the docs are left alone.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path

import bm25s
import jieba
import numpy as np

import cws
from cws.runtime.segmenter.terms import word_terms
from experiments.corpora import path
from experiments.harness import publish, table

_DEPTH = 10


def records(name: str) -> list[dict]:
    with Path(path(f"retrieval/{name}.jsonl")).open(encoding="utf-8") as file:
        return list(map(json.loads, file))


def discounted_gain(relevances: list[int]) -> float:
    """The gain of a document is its relevance, as in ``trec_eval``."""
    return sum(relevance / np.log2(rank + 1) for rank, relevance in enumerate(relevances[:_DEPTH], 1))


def ndcg(split: Callable[[str], list[str]], documents: list[dict], queries: list[dict]) -> float:
    """The mean nDCG in percent. A document that shares no term with the query is not returned."""

    def terms(text: str) -> list[str]:
        return [term.lower() for term in split(text) if any(map(str.isalnum, term))]

    index = bm25s.BM25(k1=1.2, b=0.75)
    index.index([terms(document["text"]) for document in documents], show_progress=False)
    results = []
    for query in queries:
        relevance = {positive["id"]: positive["score"] for positive in query["positives"]}
        scores = index.get_scores(terms(query["query"]))
        ranked = [documents[number]["id"] for number in np.argsort(-scores, kind="stable")[:_DEPTH] if scores[number]]
        ideal = sorted(relevance.values(), reverse=True)
        results.append(discounted_gain([relevance.get(each, 0) for each in ranked]) / discounted_gain(ideal))
    return 100 * float(np.mean(results))


def jieba_terms(text: str) -> list[str]:
    """jieba's words and inner words, with the characters and the parts of codes that ``terms`` adds."""
    terms = []
    for word in jieba.cut(text):
        inner = [(start, end) for _, start, end in jieba.tokenize(word, mode="search")]
        terms += word_terms(word, inner)
    return terms


def main() -> None:
    segmenter = cws.load(sys.argv[1] if sys.argv[1:] else "zh")
    documents = records("candidates")
    queries = [query for query in records("queries") if query["positives"]]
    kinds = {
        "Words": (segmenter.cut, jieba.lcut),
        "Words and the words inside them": (
            lambda text: [word for word, _, _ in segmenter.cut_for_search(text)],
            jieba.lcut_for_search,
        ),
        "`terms`": (segmenter.terms, jieba_terms),
    }
    rows = [[name, *(ndcg(split, documents, queries) for split in splits)] for name, splits in kinds.items()]
    text = table([f"nDCG@{_DEPTH}", "With `zh`'s words", "With jieba's words"], rows)
    text += f"\n\nSingle characters alone give {ndcg(list, documents, queries):.2f}."
    print(text) if sys.argv[1:] else publish("results.md", "retrieval", text)


if __name__ == "__main__":
    main()
