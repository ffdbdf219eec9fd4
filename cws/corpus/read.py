"""Read a file of segmented, raw or partly labelled text into a ``Corpus``.

The ``read_*`` functions take a path. ``parse_corpus``, ``raw_chunks`` and ``partial_chunks`` do the same work on a file
that is open already, and also return a description of its format, such as ``csv, column text, then slash``.
"""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.files.streams import PathLike
from cws.corpus.formats.detect import Layout, find_layout, inner_layout, unwrapped
from cws.corpus.formats.partial import PARTIAL_FORMATS, has_marks, parse_partial, parse_raw
from cws.corpus.formats.registry import CONTAINERS, FORMATS, WORDS
from cws.corpus.formats.separated import BEST_MARKUP
from cws.corpus.formats.textfile import CORPUS, PARTIAL, RAW, TAG_MARK, Column, Purpose, TextFile, check_format
from cws.corpus.formats.tokens import LABEL_LIMIT
from cws.corpus.plausible import Doubt, doubt
from cws.corpus.punctuation import split_sentences, with_punctuation
from cws.errors import InputError
from cws.text.codes import JOIN, OPEN

log = logging.getLogger(__name__)

RAW_FORMATS = ("text", *(format for format in FORMATS if format != "words"))

CHUNK_CHARS = 1_000_000  # Raw and partly labelled text is streamed in chunks of about this size.
_FULL_CHUNK_SHARE = 0.8  # A chunk this full is given out, because one more block would take it well past its size.
_TINY_CORPUS_CHARS = 200  # A corpus of a sentence or two is too small for its words to be judged.


def read_corpus(
    path: PathLike, format: str = "auto", encoding: str | None = None, column: Column = None, training: bool = False
) -> Corpus:
    """Read a whole segmented file, with its labels if it has any. Blank lines give no sentences.

    Args:
        path: The file, which may be compressed, or ``"-"`` for standard input.
        format: One of ``FORMATS``, or ``"auto"`` to detect it.
        encoding: The name of a codec, or None to detect it.
        column: The header name, JSON field or number from 1 of the text. A file with no columns ignores it.
        training: Whether to refuse, and not only warn of, a corpus whose words do not look like words. A corpus whose
            format is named is never refused for that, unless the format is only a container.
    """
    corpus, described = parse_corpus(TextFile.open(path, encoding, CORPUS), format, column)
    found = doubt(corpus)
    if found and found.is_serious and training and format in ("auto", *CONTAINERS):
        raise _refusal(found, described)
    _warn(corpus, found)
    log.info("%s: read as %s", corpus.path, described)
    return corpus


def read_raw(
    path: PathLike, encoding: str | None = None, column: Column = None, format: str = "auto"
) -> Iterator[Corpus]:
    """Stream unsegmented text, split into sentences, about a million characters at a time.

    An empty file gives nothing. A segmented file is read as its words with whitespace between them. ``format`` is one
    of ``RAW_FORMATS``, and the other arguments are those of ``read_corpus``.
    """
    check_format(format, RAW_FORMATS)
    return _stream(path, encoding, RAW, format, column)


def read_partial(
    path: PathLike, format: str = "auto", encoding: str | None = None, column: Column = None, raw_format: str = "auto"
) -> Iterator[Corpus]:
    """Stream partly labelled text, about a million characters at a time.

    A line with no marks of its own is raw text: it is split into sentences, which are cut at their punctuation.
    ``format`` is one of ``PARTIAL_FORMATS``. If it is ``"raw"``, the whole file is raw text in ``raw_format``. The
    other arguments are those of ``read_corpus``.
    """
    check_format(format, PARTIAL_FORMATS)
    check_format(raw_format, RAW_FORMATS)
    if format == "raw":
        return map(with_punctuation, _stream(path, encoding, RAW, raw_format, column))
    return _stream(path, encoding, PARTIAL, format, column)


def parse_corpus(file: TextFile, format: str, column: Column) -> tuple[Corpus, str]:
    """Return the corpus in a segmented file, with no check of its words, and a description of its format."""
    check_format(format, FORMATS)
    file.column = column
    layout = find_layout(file, format)
    parts: list[Corpus] = []
    label_names: set[str] = set()
    for part in layout.parse():
        parts.append(part)
        label_names.update(part.label_names)
        if len(label_names) > LABEL_LIMIT:
            raise InputError(f"{file.name}: over {LABEL_LIMIT:,} different tags; {CORPUS.way_out}")
    if not any(map(len, parts)):
        raise InputError(f"{file.name}:1: the corpus is empty; give a file of segmented sentences")
    return _joined(parts), layout.described("words")


def raw_chunks(file: TextFile, format: str, column: Column) -> tuple[Iterator[Corpus], str]:
    """Return the chunks that ``read_raw`` yields, and a description of the file's format."""
    check_format(format, RAW_FORMATS)
    file.column = column
    layout = Layout(file, WORDS) if format == "text" else find_layout(file, format)
    return _in_chunks(_parse_as_raw(layout)), layout.described("text")


def partial_chunks(file: TextFile, format: str, column: Column) -> tuple[Iterator[Corpus], str]:
    """Return the chunks that ``read_partial`` yields, and a description of the file's format."""
    check_format(format, ("cws", "kytea"))
    file.column = column
    layout = _partial_layout(file, format)
    if layout.format is WORDS:
        parts = parse_partial(layout.file.blocks(), format, file.name)
    else:
        parts = map(with_punctuation, _parse_as_raw(layout))
    return _in_chunks(parts), layout.described("partial labels")


def check_words(corpus: Corpus) -> None:
    """Warn of a corpus whose words do not look like words."""
    _warn(corpus, doubt(corpus))


def _warn(corpus: Corpus, found: Doubt | None) -> None:
    if found and (len(corpus.chars) > _TINY_CORPUS_CHARS or not found.is_serious):
        log.warning("%s: %s", found.where, found.cause)


def _refusal(found: Doubt, described: str) -> InputError:
    """Return the error for words that do not look like words. It names the settings that would have them accepted."""
    if described in FORMATS and described not in CONTAINERS:
        keys = f"data.format={described}"
    else:
        keys = "data.format=words and data.column"
    return InputError(f"{found.where}: {found.cause}; to train on it as it is, set {keys}")


def _stream(path: PathLike, encoding: str | None, purpose: Purpose, format: str, column: Column) -> Iterator[Corpus]:
    """Yield the chunks of a raw or partly labelled file, which is opened only when the first is asked for."""
    file = TextFile.open(path, encoding, purpose)
    read_chunks = raw_chunks if purpose is RAW else partial_chunks
    chunks, described = read_chunks(file, format, column)
    log.info("%s: read as %s", file.name, described)
    yield from chunks


def _partial_layout(file: TextFile, format: str) -> Layout:
    """Find the layout of partly labelled text. ``words`` stands for lines that are left as they are, marks and all."""
    if file.first_row.startswith("#cws-partial") or (format != "auto" and file.column is None):
        return inner_layout(file, "words")
    file = unwrapped(file, "auto")
    if any(map(BEST_MARKUP.search, file.sample)):  # The bars of the BEST corpus would pass for our own.
        return inner_layout(file, "bars")
    if has_marks(file.sample) and TAG_MARK not in file.first_block:
        return inner_layout(file, "words")
    return inner_layout(file, "auto")


def _parse_as_raw(layout: Layout) -> Iterator[Corpus]:
    """Yield the blocks of a file in any layout as raw sentences."""
    if layout.format is WORDS:
        for line, text in layout.file.blocks():
            yield split_sentences(parse_raw(text, layout.file.name, line))
    else:
        for part in layout.parse():
            yield split_sentences(_with_joins_open(part))


def _with_joins_open(corpus: Corpus) -> Corpus:
    """Return a segmented corpus as raw text that has whitespace between its words."""
    corpus = replace(corpus, spaces=None)  # Raw text has no boundaries but its spaces, so it needs no record of them.
    if OUTSIDE in corpus.label_names:  # The cuts of an entity corpus are not word boundaries.
        return corpus.unlabelled()
    return corpus.with_cuts(np.where(corpus.cuts == JOIN, OPEN, corpus.cuts).astype(np.uint8))


def _in_chunks(parts: Iterable[Corpus]) -> Iterator[Corpus]:
    """Regroup consecutive parts of a file into chunks of about ``CHUNK_CHARS`` characters."""
    held: list[Corpus] = []
    size = 0
    for part in parts:
        pieces = part.chunks(CHUNK_CHARS // 2) if len(part.chars) > CHUNK_CHARS else [part]
        for piece in pieces:
            held.append(piece)
            size += len(piece.chars)
            if size >= _FULL_CHUNK_SHARE * CHUNK_CHARS:
                yield _joined(held)
                held = []
                size = 0
    if size:
        yield _joined(held)


def _joined(parts: list[Corpus]) -> Corpus:
    """Concatenate consecutive parts of one file, and keep their path and line numbers."""
    lines = np.concatenate([part.lines for part in parts if part.lines is not None])
    return replace(Corpus.concatenate(parts), lines=lines, path=parts[0].path)
