"""Write segmented lines in each output format of ``cws segment``.

One line may have millions of words, which would take gigabytes as Python's objects. So a line's words are held as an
array of spans, and its output is made and yielded a stretch at a time.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.write import conllu_sentence, format_corpus
from cws.errors import InputError
from cws.runtime.segmenter.decoder import Decoder
from cws.runtime.segmenter.segmenter import Segmenter
from cws.runtime.segmenter.threads import in_chunks
from cws.text.codes import CUT

FORMATS = ("words", "jsonl", "conllu", "slash", "columns")

_STRETCH = 1 << 14  # The words of one line whose output is made at a time.
_LONG_LINE = 1 << 16  # The output of a line with more characters is made only as it is written.
_to_json = json.JSONEncoder(ensure_ascii=False).encode
_LINE_BREAK = re.compile("[\x85\u2028\u2029]")  # JSON allows these in a string, but many readers of lines split there.


class _Line(NamedTuple):
    """One segmented text.

    Attributes:
        spans: The start and end of each word in the text, ``[words, 2]``.
        labels: The name of each word's label, if the model has labels.
        confidence: The probability of each word's least certain gap, if that was asked for.
    """

    text: str
    spans: np.ndarray
    labels: np.ndarray | None = None
    confidence: np.ndarray | None = None

    def words(self) -> Iterator[list[str]]:
        """Yield the words, a stretch at a time."""
        for spans in _stretches(self.spans):
            yield [self.text[start:end] for start, end in spans]


def formatted(
    segmenter: Segmenter,
    batches: Iterable[list[str]],
    format: str,
    search: bool = False,
    ahead: bool = False,
    terms: bool = False,
) -> Iterator[str]:
    """Segment batches of lines, and yield the output a piece at a time.

    Args:
        format: One of ``FORMATS``.
        search: Whether to add the known words inside each word.
        ahead: Whether the next batch may be read before this one's output is yielded, as in ``in_chunks``.
        terms: Whether to write the terms for a search index in place of the words.
    """
    decoder = segmenter.decoder
    label_names = tuple(decoder.dictionary.label_names)
    if (search or terms) and format not in ("words", "jsonl"):
        flag = "--search" if search else "--terms"
        raise InputError(f"{flag} gives words that overlap, which --format {format} cannot show; use words or jsonl")
    if format == "slash" and not label_names:
        raise InputError("--format slash needs a model with labels; give it a tagger with `cws tagger`")
    if format == "slash" and (with_slash := [name for name in label_names if "/" in name]):
        raise InputError(f'the slash format cannot hold the tag "{with_slash[0]}"; use jsonl')
    if format == "conllu":  # Its sentences are numbered, so the threads only decode them, and they are written here.
        chunks = in_chunks(partial(_lines, decoder, tagged=True), batches, segmenter.threads, ahead)
        yield from _conllu(chunks, label_names)
    else:
        write = partial(_joined_unless_long, _writer(decoder, format, search, terms))
        yield from chain.from_iterable(in_chunks(write, batches, segmenter.threads, ahead))


def _writer(decoder: Decoder, format: str, search: bool, terms: bool) -> Callable[[Sequence[str]], Iterable[str]]:
    """Return the function that turns a chunk of texts into the pieces of its output."""
    if terms:
        return partial(_with_terms, decoder, format)
    if search:
        return partial(_with_inner_words, decoder, format)
    if format == "words":
        return lambda texts: [decoder.lines(texts)]
    if format == "jsonl":
        return partial(_with_confidence, decoder)
    if format == "slash":
        return partial(_with_slashes, decoder)
    return lambda texts: (line + "\n" for line in format_corpus(decoder.decode(texts), format))


def _joined_unless_long(write: Callable[[Sequence[str]], Iterable[str]], texts: Sequence[str]) -> Iterable[str]:
    """Do a chunk's work now, on this thread, unless its first text is long. No other text of a chunk can be."""
    pieces = write(texts)
    return pieces if len(texts[0]) > _LONG_LINE else ["".join(pieces)]


def _with_slashes(decoder: Decoder, texts: Sequence[str]) -> Iterator[str]:
    if len(texts[0]) <= _LONG_LINE:
        yield from (" ".join(map("/".join, pairs)) + "\n" for pairs in decoder.tagged_words(texts))
        return
    for line in _lines(decoder, texts, tagged=True):
        assert line.labels is not None
        stretches = zip(line.words(), _stretches(line.labels), strict=True)
        yield from _spaced_line(list(map("/".join, zip(*stretch, strict=True))) for stretch in stretches)


def _with_terms(decoder: Decoder, format: str, texts: Sequence[str]) -> Iterator[str]:
    for line in _lines(decoder, texts):
        terms = map(decoder.search.terms, line.words())
        yield from _json_line(line.text, {"terms": terms}) if format == "jsonl" else _spaced_line(terms)


def _with_inner_words(decoder: Decoder, format: str, texts: Sequence[str]) -> Iterator[str]:
    search = decoder.search  # Both lists of a line come from the same state of the dictionary.

    def found(line: _Line) -> Iterator[list[tuple[str, int, int]]]:
        for words, start in zip(line.words(), line.spans[::_STRETCH, 0].tolist(), strict=True):
            yield search.located(line.text, words, start)

    for line in _lines(decoder, texts):
        words = ([word for word, _, _ in stretch] for stretch in found(line))
        spans = ([(start, end) for _, start, end in stretch] for stretch in found(line))
        yield from _json_line(line.text, {"words": words, "spans": spans}) if format == "jsonl" else _spaced_line(words)


def _with_confidence(decoder: Decoder, texts: Sequence[str]) -> Iterator[str]:
    for line in _lines(decoder, texts, tagged=True, with_confidence=True):
        arrays = {"spans": line.spans, "labels": line.labels, "confidence": line.confidence}
        lists = {name: _stretches(array) for name, array in arrays.items() if array is not None}
        yield from _json_line(line.text, {"words": line.words(), **lists})


def _stretches(array: np.ndarray) -> Iterator[list]:
    """Yield an array's items as lists. Its rows become tuples, which burden the garbage collector less than lists."""
    for first in range(0, len(array), _STRETCH):
        stretch = array[first : first + _STRETCH]
        yield stretch.tolist() if array.ndim == 1 else list(zip(*stretch.T.tolist(), strict=True))


def _spaced_line(stretches: Iterable[list[str]]) -> Iterator[str]:
    for number, words in enumerate(filter(None, stretches)):
        yield " " * (number > 0) + " ".join(words)
    yield "\n"


def _json_line(text: str, lists: dict[str, Iterable[list]]) -> Iterator[str]:
    """Yield the pieces of a JSON object that holds a text and some named lists, each of which comes in stretches."""
    yield '{"text": ' + _LINE_BREAK.sub(lambda match: f"\\u{ord(match[0]):04x}", _to_json(text))
    for name, stretches in lists.items():
        yield f', "{name}": ['
        for number, items in enumerate(filter(None, stretches)):
            yield ", " * (number > 0) + _to_json(items)[1:-1]
        yield "]"
    yield "}\n"


def _conllu(chunks: Iterable[list[_Line]], label_names: Sequence[str]) -> Iterator[str]:
    """Yield the CoNLL-U of each chunk. The sentences are numbered throughout, and a text with no word is skipped."""
    number = 0
    for lines in chunks:
        sentences = []
        for line in lines:
            words = list(chain.from_iterable(line.words()))
            if not words:
                continue
            number += 1
            labels = [""] * len(words) if line.labels is None else line.labels.tolist()
            space_after = (line.spans[:-1, 1] < line.spans[1:, 0]).tolist()
            labelled_words = list(zip(words, labels, strict=True))
            sentences.append(conllu_sentence(labelled_words, number, label_names, space_after) + "\n")
        yield "".join(sentences)


def _lines(decoder: Decoder, texts: Sequence[str], tagged: bool = False, with_confidence: bool = False) -> list[_Line]:
    """Segment some texts. ``tagged`` says whether to run the tagger, if there is one."""
    constrained = decoder.constrain(texts)
    decoded = decoder.complete(constrained)
    if tagged:
        decoded = decoder.tagged(decoded)
    labels = None
    if decoded.labels is not None:
        labels = np.array(decoded.label_names, object)[decoded.labels[decoded.cuts == CUT]]
    confidence = _confidence(decoded, decoder.boundary_probs(constrained)) if with_confidence else None
    spans, word_counts = decoder.spans_of(texts, decoded)
    lines = []
    for text, (first, stop) in zip(texts, pairwise([0, *word_counts.cumsum().tolist()]), strict=True):
        own_arrays = (None if array is None else array[first:stop] for array in (labels, confidence))
        lines.append(_Line(text, spans[first:stop], *own_arrays))
    return lines


def _confidence(decoded: Corpus, cut_probabilities: np.ndarray) -> np.ndarray:
    """Return the probability of the least certain gap of each word, counting both of its ends, ``[words]``."""
    certainty = np.where(decoded.cuts == CUT, cut_probabilities, 1 - cut_probabilities)
    if not len(certainty):
        return certainty
    starts = decoded.word_offsets()[:-1]
    inside_and_after = np.minimum.reduceat(certainty, starts)
    before = certainty[starts - 1]  # For the first word this is the end of the last sentence, which is certain.
    return np.minimum(inside_and_after, before).astype(np.float64).round(4)
