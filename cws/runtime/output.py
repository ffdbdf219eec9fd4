"""Segmented lines in each output format of ``cws segment``."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import count, pairwise
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.write import conllu_sentence, format_corpus
from cws.errors import InputError
from cws.runtime.segmenter import Segmenter
from cws.runtime.threads import in_chunks
from cws.text.codes import CUT

FORMATS = ("words", "jsonl", "conllu", "slash", "columns")

_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}  # JSON allows them; line readers do not


def formatted(
    segmenter: Segmenter, batches: Iterable[list[str]], format: str, search: bool = False, ahead: bool = False
) -> Iterator[str]:
    """The output for batches of lines, piece by piece. ``ahead`` is that of ``in_chunks``."""

    def each(work: Callable[[Sequence[str]], Any]) -> Iterator[Any]:
        return in_chunks(work, batches, segmenter._threads, ahead)

    if search and format not in ("words", "jsonl"):
        raise InputError(f"--search gives words that overlap, which --format {format} cannot show; use words or jsonl")
    if format == "slash" and not segmenter._model.scheme.label_names:
        raise InputError("--format slash needs a model with labels; train one with task=pos")
    if search:
        yield from each(partial(_searched, format, segmenter))
    elif format == "conllu":  # sentences are numbered, so are written in order
        numbers = count(1)
        for rows in each(partial(_described, segmenter, False)):
            yield "".join(_conllu(row, next(numbers), segmenter) + "\n" for row in rows if row["words"])
    elif format == "words":
        yield from each(segmenter._spelt)
    else:
        yield from each(partial(_jsonl if format == "jsonl" else partial(_tagged, format), segmenter))


def _tagged(format: str, segmenter: Segmenter, texts: Sequence[str]) -> str:
    return "".join(line + "\n" for line in format_corpus(segmenter._decode(texts), format))


def _searched(format: str, segmenter: Segmenter, texts: Sequence[str]) -> str:
    rows: list[dict] = [
        {"text": text, "words": [each[0] for each in found], "spans": [each[1:] for each in found]}
        for text, found in zip(texts, segmenter._searched(texts), strict=True)
    ]
    return _json_lines(rows) if format == "jsonl" else "".join(" ".join(row["words"]) + "\n" for row in rows)


def _jsonl(segmenter: Segmenter, texts: Sequence[str]) -> str:
    return _json_lines(_described(segmenter, True, texts))


def _json_lines(rows: list[dict]) -> str:
    return "".join(json.dumps(row, ensure_ascii=False).translate(_LINE_BREAKS) + "\n" for row in rows)


def _conllu(row: dict, number: int, segmenter: Segmenter) -> str:
    labelled = list(zip(row["words"], row.get("labels") or [""] * len(row["words"]), strict=True))
    spaced = [end < start for (_, end), (start, _) in pairwise(row["spans"])]
    return conllu_sentence(labelled, number, segmenter._model.scheme.label_names, spaced)


def _described(segmenter: Segmenter, confidence: bool, texts: Sequence[str]) -> list[dict]:
    """For each text its words and their spans, and perhaps their labels and confidence."""
    open_text = segmenter._constrain(texts)
    decoded = segmenter._fill(open_text)
    offsets = decoded.word_offsets()
    by_word = {}
    if decoded.labels is not None:
        by_word["labels"] = [decoded.label_names[label] for label in decoded.labels[offsets[:-1]].tolist()]
    if confidence:
        by_word["confidence"] = _confidence(decoded, segmenter._boundary_probs(open_text), offsets).round(4).tolist()
    rows, firsts = [], np.searchsorted(offsets, decoded.offsets).tolist()
    for text, words, (first, last) in zip(texts, decoded.sentences(), pairwise(firsts), strict=True):
        edges = offsets[first : last + 1] - offsets[first]
        spans = segmenter._spans(text, edges[:-1], edges[1:])
        rows.append({"text": text, "words": words, "spans": spans} | {k: v[first:last] for k, v in by_word.items()})
    return rows


def _confidence(decoded: Corpus, cut: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """``[words]``, the probability of each word's least certain gap, its two ends included."""
    certainty = np.where(decoded.cuts == CUT, cut, 1 - cut).astype(np.float64)
    if not len(certainty):
        return certainty
    return np.minimum(np.minimum.reduceat(certainty, offsets[:-1]), certainty[offsets[:-1] - 1])
