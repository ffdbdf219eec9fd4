"""The text of ``data.raw``, less the labelled sentences that it may hold.

Whatever is learnt from a sentence fits that sentence too well. A model trained on such features trusts them more than
new text deserves, and ends up worse than one with no raw text at all.
"""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numba import njit, uint64
from tqdm import tqdm

from cws.corpus.corpus import Corpus
from cws.corpus.punctuation import split_sentences
from cws.errors import InputError
from cws.kernels.tables import table
from cws.kernels.tables.table import ODD
from cws.text.alphabet import Alphabet
from cws.training.run import Run
from cws.training.sample import SAMPLE

MIN_CHARS = 100  # less is refused
USEFUL_CHARS = 100_000  # less gets a warning
_STRETCH = 10  # characters in a row that two texts seldom share by chance

log = logging.getLogger(__name__)


def check_raw(run: Run, twice: bool = False) -> None:
    """Refuse an empty file, or next to no text in all. Call it before any training; it reads only each file's start.

    Args:
        twice: The method reads the text more than once, which a pipe does not allow.
    """
    paths, total = list(run.config.data.raw), 0
    for path in paths:
        if not Path(path).is_file():  # a pipe can be read only once
            if twice:
                raise InputError(
                    f"{path}: method={run.config.method.name} reads raw text twice; give a file, not a pipe"
                )
            total += USEFUL_CHARS
        elif (first := next(run.raw(path), None)) is None:
            raise _empty(path)
        else:
            total += len(first.chars)
    if total < MIN_CHARS:
        raise InputError(
            f"{', '.join(paths)}: {total} characters of raw text are too few to learn from; "
            f"give data.raw at least {USEFUL_CHARS:,}, or use method=crf"
        )
    if total < USEFUL_CHARS and any(Path(path).parent != SAMPLE for path in paths):
        log.warning("%s: only %d characters of raw text; expect no gain from under a million", ", ".join(paths), total)


def raw_chunks(run: Run, path: str) -> Iterator[Corpus]:
    """One raw file in chunks, without the sentences of train and dev. It gives nothing if it holds no others."""
    known = KnownText(labelled_text(run), run.alphabet)
    read = dropped = 0
    with tqdm(desc=Path(path).name, unit=" characters", unit_scale=True, delay=2, leave=False, disable=None) as bar:
        for chunk in run.raw(path):
            new = np.flatnonzero(~known.holds(chunk))
            read, dropped = read + len(chunk), dropped + len(chunk) - len(new)
            if len(new):
                yield chunk if len(new) == len(chunk) else chunk.select(new)
            bar.update(len(chunk.chars))
    if not read:
        raise _empty(path)
    if dropped == read:
        log.warning("%s: all of it is labelled text, which is left out; give data.raw other text to gain from it", path)
    elif dropped:
        log.info("%s: left out %d of %d sentences, which the labelled text holds", path, dropped, read)


def raw_corpus(run: Run, *paths: str, limit: int | None = None) -> Corpus:
    """``raw_chunks`` of some files, by default all, as one corpus, which may be empty.

    Args:
        limit: Stop at the sentence that reaches this many characters.
    """
    parts, room = [Corpus.from_texts([])], np.inf if limit is None else limit
    for chunk in (chunk for path in paths or run.config.data.raw for chunk in raw_chunks(run, path)):
        if len(chunk.chars) >= room:
            parts.append(chunk.select(np.flatnonzero(chunk.offsets[:-1] < room)))
            break
        parts.append(chunk)
        room -= len(chunk.chars)
    return Corpus.concatenate(parts)


def labelled_text(run: Run) -> Corpus:
    """The bare text of train and dev."""
    parts = [run.labelled] if run.config.data.train else []
    parts += [run.dev] if run.config.data.dev else []
    return Corpus.concatenate([Corpus.from_texts([]), *parts]).unlabelled()


class KnownText:
    """Recognises the sentences of a corpus, whatever their spaces, character widths and line breaks."""

    def __init__(self, corpus: Corpus, alphabet: Alphabet) -> None:
        self._fold = alphabet.fold
        self._table = table.build(np.concatenate([self._keys(corpus), self._keys(split_sentences(corpus))]))

    def holds(self, corpus: Corpus) -> np.ndarray:
        """``[sentences]``, true for a short one that is known, and a longer one of which half the stretches are."""
        found = np.concatenate([[0], np.cumsum(table.find_all(self._table, self._keys(corpus)) >= 0)])
        stretches = np.maximum(corpus.lengths - _STRETCH + 1, 1)
        ends = corpus.offsets[1:]
        return (corpus.lengths > 0) & (2 * (found[ends] - found[np.maximum(ends - stretches, 0)]) >= stretches)

    def _keys(self, corpus: Corpus) -> np.ndarray:
        return _stretch_keys(self._fold.take(corpus.chars), corpus.offsets)


@njit(cache=True, nogil=True)
def _stretch_keys(chars: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """``[chars]``, a hash of the stretch, or whole short sentence, that ends at each character; 0 where none does."""
    keys, leaving = np.zeros(len(chars), np.uint64), uint64(1)
    for _ in range(_STRETCH):
        leaving *= ODD
    for sentence in range(len(offsets) - 1):
        first, end, key = offsets[sentence], offsets[sentence + 1], uint64(0)
        for i in range(first, end):
            key = key * ODD + uint64(chars[i])
            if i - first >= _STRETCH:
                key -= leaving * uint64(chars[i - _STRETCH])
            if i - first >= _STRETCH - 1 or i == end - 1:
                keys[i] = key
    return keys


def _empty(path: str) -> InputError:
    return InputError(f"{path}:1: the raw text is empty; give data.raw a file of unsegmented text")
