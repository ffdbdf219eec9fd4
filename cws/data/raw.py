"""The text of ``data.raw``, less the labelled sentences that it may hold.

Whatever is learnt from a sentence fits that sentence too well. A model trained on such features trusts them more than
new text deserves, and ends up worse than one with no raw text at all.
"""

import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numba import uint64
from tqdm import tqdm

from cws.corpus.corpus import Corpus
from cws.corpus.punctuation import split_sentences
from cws.corpus.read import read_raw
from cws.errors import InputError
from cws.kernels.cache import jit
from cws.kernels.tables import table
from cws.kernels.tables.table import ODD
from cws.locations import SAMPLE
from cws.text.alphabet import Alphabet

MIN_CHARS = 100  # less is refused
USEFUL_CHARS = 100_000  # less gets a warning
_STRETCH = 10  # characters in a row that two texts seldom share by chance

log = logging.getLogger(__name__)


class RawText:
    """Files of raw text, which are streamed. Its length is their number.

    Args:
        options: For ``read_raw``.
        labelled: The text to leave out.
    """

    def __init__(
        self, files: Sequence[Any], options: Mapping[str, Any], labelled: Sequence[Corpus], alphabet: Alphabet
    ) -> None:
        self._files, self._options, self._labelled, self._alphabet = list(files), dict(options), labelled, alphabet
        self._opened: set[str] = set()
        self._checked = False
        self._piped: tuple[int | None, Corpus] | None = None  # what cannot be read again

    def __len__(self) -> int:
        return len(self._files)

    def check(self, twice: bool = False) -> None:
        """Refuse an empty file, or next to no text in all. It reads only each file's start.

        Args:
            twice: The text will be read more than once, which a pipe does not allow.
        """
        if not self._files:
            raise InputError("data.raw is missing; set it to a file of unsegmented text")
        pipes = [each for each in self._files if _is_pipe(each)]
        if twice and pipes:
            raise _read_twice(pipes[0])
        if self._checked:
            return
        self._checked, total = True, USEFUL_CHARS * len(pipes)
        for file in (each for each in self._files if not _is_pipe(each)):
            if (first := next(self._stream(file), None)) is None:
                raise _empty(file)
            total += len(first.chars)
        names = ", ".join(map(_name, self._files))
        if total < MIN_CHARS:
            raise InputError(
                f"{names}: {total} characters of raw text are too few to learn from; "
                f"give data.raw at least {USEFUL_CHARS:,}, or use method=crf"
            )
        if total < USEFUL_CHARS and any(Path(_name(each)).parent != SAMPLE for each in self._files):
            log.warning("%s: only %d characters of raw text; expect no gain from under a million", names, total)

    def chunks(self, files: Sequence[int] | None = None) -> Iterator[Corpus]:
        """The files with these numbers, by default all, about a million characters at a time."""
        known = KnownText(self._known(), self._alphabet)
        for file in self._files if files is None else [self._files[number] for number in files]:
            name, read, dropped = _name(file), 0, 0
            with tqdm(
                None, Path(name).name, unit=" characters", unit_scale=True, delay=2, leave=False, disable=None
            ) as bar:
                for chunk in self._stream(file):
                    new = np.flatnonzero(~known.holds(chunk))
                    read, dropped = read + len(chunk), dropped + len(chunk) - len(new)
                    if len(new):
                        yield chunk if len(new) == len(chunk) else chunk.select(new)
                    bar.update(len(chunk.chars))
            if not read:
                raise _empty(name)
            if dropped == read:
                log.warning("%s: all of it is labelled text, which is left out; give data.raw other text", name)
            elif dropped:
                log.info("%s: left out %d of %d sentences, which the labelled text holds", name, dropped, read)

    def read(self, files: Sequence[int] | None = None, limit: int | None = None) -> Corpus:
        """``chunks`` as one corpus, which may be empty. It ends with the sentence that reaches ``limit`` characters."""
        if files is None and self._piped and self._piped[0] == limit:
            return self._piped[1]
        parts, room = [Corpus.from_texts([])], np.inf if limit is None else limit
        for chunk in self.chunks(files):
            if len(chunk.chars) >= room:
                parts.append(chunk.select(np.flatnonzero(chunk.offsets[:-1] < room)))
                break
            parts.append(chunk)
            room -= len(chunk.chars)
        whole = Corpus.concatenate(parts)
        if files is None and any(map(_is_pipe, self._files)):
            self._piped = limit, whole
        return whole

    def identity(self) -> list[Any]:
        """All that ``chunks`` depends on, as ``cached`` takes its inputs."""
        known = self._known()
        files = [
            [each.chars, each.offsets, each.cuts] if isinstance(each, Corpus) else Path(each) for each in self._files
        ]
        return [files, self._options, known.chars, known.offsets, self._alphabet]

    def _known(self) -> Corpus:
        return Corpus.concatenate([Corpus.from_texts([]), *self._labelled]).unlabelled()

    def _stream(self, file: str | Corpus) -> Iterator[Corpus]:
        if isinstance(file, Corpus):
            return file.chunks(1_000_000)
        if file in self._opened and _is_pipe(file):
            raise _read_twice(file)
        self._opened.add(file)
        return read_raw(file, **self._options)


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


@jit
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


def _read_twice(path: str) -> InputError:
    return InputError(f"{path}: this run reads its raw text twice; give a file, not a pipe")


def _is_pipe(file: str | Corpus) -> bool:
    return isinstance(file, str) and Path(file).exists() and not Path(file).is_file()


def _name(file: str | Corpus) -> str:
    return file if isinstance(file, str) else file.path or "data.raw"
