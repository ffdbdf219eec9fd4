"""Stream the unlabelled text of ``data.raw``, leaving out any labelled sentences that it holds.

Features that are learnt from a sentence fit that sentence too well. If the training sentences were in the raw text, a
model would trust those features more than new text deserves, and would end up worse than with no raw text at all.
"""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from cws.corpus.corpus import Corpus
from cws.corpus.read import read_raw
from cws.corpus.spelling import Spelling
from cws.data.overlap import KnownText
from cws.errors import InputError
from cws.locations import SAMPLE
from cws.text.alphabet import Alphabet

_MIN_CHARS = 100  # Less raw text than this is refused.
_USEFUL_CHARS = 100_000  # Less than this gets a warning.
_CHUNK = 1_000_000

log = logging.getLogger(__name__)


class RawText:
    """Some files of raw text. ``len`` gives the number of files.

    Args:
        files: Paths, or corpora that are already in memory.
        options: The keyword arguments of ``read_raw``, such as ``encoding``.
        labelled: The corpora whose sentences are left out.
        alphabet: It folds the characters when sentences are compared.
        spelling: It gives the text its usual spelling.
    """

    def __init__(
        self,
        files: Sequence[str | Corpus],
        options: Mapping[str, Any],
        labelled: Sequence[Corpus],
        alphabet: Alphabet,
        spelling: Spelling,
    ) -> None:
        self._files = list(files)
        self._options = dict(options)
        self._labelled = labelled
        self._alphabet = alphabet
        self._spelling = spelling
        self._opened: set[str] = set()
        self._is_checked = False
        # A pipe cannot be read again, so ``read`` keeps its result here, with the ``limit`` that it was given.
        self._piped_text: Corpus | None = None
        self._piped_limit: int | None = None

    def __len__(self) -> int:
        return len(self._files)

    def check(self, twice: bool = False) -> None:
        """Refuse an empty file, or too little text in all, before any slow work. Only the start of each file is read.

        Args:
            twice: Whether the text will be read more than once. If so, a pipe is refused too.
        """
        if not self._files:
            raise InputError("data.raw is missing; set it to a file of unsegmented text")
        pipes = [file for file in self._files if _is_pipe(file)]
        if twice and pipes:
            raise _pipe_error(_name_of(pipes[0]))
        if self._is_checked:
            return
        self._is_checked = True

        chars = 0
        for file in self._files:
            if _is_pipe(file):
                chars += _USEFUL_CHARS  # Looking would use it up, so it is assumed to hold enough.
                continue
            first_chunk = next(self._stream(file), None)
            if first_chunk is None:
                raise _empty_error(_name_of(file))
            chars += len(first_chunk.chars)
        names = ", ".join(map(_name_of, self._files))
        if chars < _MIN_CHARS:
            raise InputError(
                f"{names}: {chars} characters of raw text are too few to learn from; "
                f"give data.raw at least {_USEFUL_CHARS:,}, or use method=crf"
            )
        is_sample = all(Path(_name_of(file)).parent == SAMPLE for file in self._files)
        if chars < _USEFUL_CHARS and not is_sample:
            log.warning("%s: only %d characters of raw text; expect no gain from under a million", names, chars)

    def chunks(self, files: Sequence[int] | None = None) -> Iterator[Corpus]:
        """Yield the text about a million characters at a time. ``files`` picks some of the files by their indices."""
        known = KnownText(self._labelled_text(), self._alphabet)
        chosen = self._files if files is None else [self._files[index] for index in files]
        for file in chosen:
            yield from self._unknown_sentences(file, known)

    def read(self, files: Sequence[int] | None = None, limit: int | None = None) -> Corpus:
        """Return the text as one corpus, which may be empty.

        Args:
            files: The indices of the files to read. By default all are read.
            limit: Stop after the sentence that reaches this number of characters.
        """
        if files is None and self._piped_text is not None and self._piped_limit == limit:
            return self._piped_text
        parts = [Corpus.from_texts([])]
        room = math.inf if limit is None else limit
        for chunk in self.chunks(files):
            if len(chunk.chars) >= room:
                parts.append(chunk.select(np.flatnonzero(chunk.offsets[:-1] < room)))
                break
            parts.append(chunk)
            room -= len(chunk.chars)
        text = Corpus.concatenate(parts)
        if files is None and any(map(_is_pipe, self._files)):
            self._piped_text = text
            self._piped_limit = limit
        return text

    def identity(self) -> list[object]:
        """Return everything that the text depends on, for the ``inputs`` of ``cws.data.cache.cached``."""
        labelled = self._labelled_text()
        files = [
            [file.chars, file.offsets, file.cuts] if isinstance(file, Corpus) else Path(file) for file in self._files
        ]
        spellings = [kind.pattern.pattern for kind in self._spelling.kinds]
        return [files, self._options, labelled.chars, labelled.offsets, self._alphabet, *spellings]

    def _unknown_sentences(self, file: str | Corpus, known: KnownText) -> Iterator[Corpus]:
        """Yield the chunks of one file without the sentences that are known, and log how many those were."""
        name = _name_of(file)
        num_read = 0
        num_dropped = 0
        with tqdm(desc=Path(name).name, unit=" characters", unit_scale=True, delay=2, leave=False, disable=None) as bar:
            for chunk in self._stream(file):
                unknown = np.flatnonzero(~known.holds(chunk))
                num_read += len(chunk)
                num_dropped += len(chunk) - len(unknown)
                if len(unknown):
                    yield chunk if len(unknown) == len(chunk) else chunk.select(unknown)
                bar.update(len(chunk.chars))
        if not num_read:
            raise _empty_error(name)
        if num_dropped == num_read:
            log.warning("%s: all of it is labelled text, which is left out; give data.raw other text", name)
        elif num_dropped:
            log.info("%s: left out %d of %d sentences, which the labelled text holds", name, num_dropped, num_read)

    def _labelled_text(self) -> Corpus:
        return Corpus.concatenate([Corpus.from_texts([]), *self._labelled]).unlabelled()

    def _stream(self, file: str | Corpus) -> Iterator[Corpus]:
        """Return all the chunks of one file. A pipe that has been opened before is refused."""
        if isinstance(file, Corpus):
            return map(self._spelling.usual, file.chunks(_CHUNK))
        if file in self._opened and _is_pipe(file):
            raise _pipe_error(file)
        self._opened.add(file)
        return map(self._spelling.usual, read_raw(file, **self._options))


def _empty_error(name: str) -> InputError:
    return InputError(f"{name}:1: the raw text is empty; give data.raw a file of unsegmented text")


def _pipe_error(name: str) -> InputError:
    return InputError(f"{name}: this run reads its raw text twice; give a file, not a pipe")


def _is_pipe(file: str | Corpus) -> bool:
    return isinstance(file, str) and Path(file).exists() and not Path(file).is_file()


def _name_of(file: str | Corpus) -> str:
    return file if isinstance(file, str) else file.path or "data.raw"
