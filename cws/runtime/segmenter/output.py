"""Write segmented lines in each output format of ``cws segment``."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NotRequired, TypedDict

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.write import conllu_sentence, format_corpus
from cws.errors import InputError
from cws.runtime.segmenter.decoder import Decoder
from cws.runtime.segmenter.segmenter import Segmenter
from cws.runtime.segmenter.threads import in_chunks
from cws.text.codes import CUT

FORMATS = ("words", "jsonl", "conllu", "slash", "columns")

# JSON allows these line breaks inside a string, but many readers of lines would split there.
_ESCAPED_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


class _Record(TypedDict):
    """One segmented text, as a line of the ``jsonl`` format holds it. Each list has an item for each word."""

    text: str
    words: list[str]
    spans: list[tuple[int, int]]
    labels: NotRequired[list[str]]
    confidence: NotRequired[list[float]]


def formatted(
    segmenter: Segmenter, batches: Iterable[list[str]], format: str, search: bool = False, ahead: bool = False
) -> Iterator[str]:
    """Segment batches of lines, and yield the output a piece at a time.

    Args:
        format: One of ``FORMATS``.
        search: Whether to add the known words inside each word.
        ahead: Whether the next batch may be read before this one's output is yielded, as in ``in_chunks``.
    """
    decoder = segmenter.decoder
    label_names = segmenter.model.scheme.label_names
    if search and format not in ("words", "jsonl"):
        raise InputError(f"--search gives words that overlap, which --format {format} cannot show; use words or jsonl")
    if format == "slash" and not label_names:
        raise InputError("--format slash needs a model with labels; train one with task=pos")
    if format == "conllu":  # Its sentences are numbered, so the threads only decode them, and they are written here.
        chunks = in_chunks(partial(_records, decoder), batches, segmenter.threads, ahead)
        yield from _conllu(chunks, label_names)
    else:
        yield from in_chunks(_writer(decoder, format, search), batches, segmenter.threads, ahead)


def _writer(decoder: Decoder, format: str, search: bool) -> Callable[[Sequence[str]], str]:
    """Return the function that turns a chunk of texts into its output."""
    if search:
        return partial(_search_lines, decoder, format)
    if format == "words":
        return decoder.lines
    if format == "jsonl":
        return lambda texts: _json_lines(_records(decoder, texts, with_confidence=True))
    return lambda texts: "".join(line + "\n" for line in format_corpus(decoder.decode(texts), format))


def _search_lines(decoder: Decoder, format: str, texts: Sequence[str]) -> str:
    records = []
    for text, found in zip(texts, decoder.search_words(texts), strict=True):
        words = [word for word, _, _ in found]
        spans = [(start, end) for _, start, end in found]
        records.append(_Record(text=text, words=words, spans=spans))
    if format == "jsonl":
        return _json_lines(records)
    return "".join(" ".join(record["words"]) + "\n" for record in records)


def _json_lines(records: list[_Record]) -> str:
    return "".join(json.dumps(record, ensure_ascii=False).translate(_ESCAPED_LINE_BREAKS) + "\n" for record in records)


def _conllu(chunks: Iterable[list[_Record]], label_names: Sequence[str]) -> Iterator[str]:
    """Yield the CoNLL-U of each chunk. The sentences are numbered throughout, and a text with no word is skipped."""
    number = 0
    for records in chunks:
        sentences = []
        for record in records:
            words = record["words"]
            if not words:
                continue
            number += 1
            labelled_words = list(zip(words, record.get("labels", [""] * len(words)), strict=True))
            space_after = [end < start for (_, end), (start, _) in pairwise(record["spans"])]
            sentences.append(conllu_sentence(labelled_words, number, label_names, space_after) + "\n")
        yield "".join(sentences)


def _records(decoder: Decoder, texts: Sequence[str], with_confidence: bool = False) -> list[_Record]:
    """Segment texts, and return a record for each. It has labels if the model has them."""
    constrained = decoder.constrain(texts)
    decoded = decoder.complete(constrained)
    edges = decoded.word_offsets()
    labels = None
    if decoded.labels is not None:
        labels = [decoded.label_names[label] for label in decoded.labels[edges[:-1]].tolist()]
    confidence = None
    if with_confidence:
        confidence = _confidence(decoded, decoder.boundary_probs(constrained), edges).round(4).tolist()
    first_words = np.searchsorted(edges, decoded.offsets).tolist()
    records = []
    for text, words, (first, stop) in zip(texts, decoded.sentences(), pairwise(first_words), strict=True):
        own_edges = edges[first : stop + 1] - edges[first]
        record = _Record(text=text, words=words, spans=decoder.spans_in(text, own_edges[:-1], own_edges[1:]))
        if labels is not None:
            record["labels"] = labels[first:stop]
        if confidence is not None:
            record["confidence"] = confidence[first:stop]
        records.append(record)
    return records


def _confidence(decoded: Corpus, cut_probabilities: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return the probability of the least certain gap of each word, counting both of its ends, ``[words]``."""
    certainty = np.where(decoded.cuts == CUT, cut_probabilities, 1 - cut_probabilities).astype(np.float64)
    if not len(certainty):
        return certainty
    starts = edges[:-1]
    inside_and_after = np.minimum.reduceat(certainty, starts)
    before = certainty[starts - 1]  # For the first word this is the end of the last sentence, which is certain.
    return np.minimum(inside_and_after, before)
