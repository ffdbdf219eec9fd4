"""Files to ``Corpus``: segmented, raw or partly labelled."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.files.streams import PathLike
from cws.corpus.formats.columns import parse_columns
from cws.corpus.formats.conllu import parse_conllu
from cws.corpus.formats.detect import CONTAINERS, FORMATS, Layout, find_layout, inner_layout, unwrapped
from cws.corpus.formats.partial import PARTIAL_FORMATS, has_marks, parse_partial, parse_raw
from cws.corpus.formats.separated import BEST_MARKUP
from cws.corpus.formats.tagged import has_positions, parse_tagged
from cws.corpus.formats.textfile import CORPUS, PARTIAL, RAW, TAG_MARK, Column, Purpose, TextFile, check_format
from cws.corpus.formats.tokens import LABEL_LIMIT, Tokens
from cws.corpus.plausible import doubt, lesser_doubt
from cws.corpus.punctuation import split_sentences, with_punctuation
from cws.errors import InputError
from cws.text.codes import JOIN, OPEN

log = logging.getLogger(__name__)

CHUNK_CHARS = 1_000_000
RAW_FORMATS = ("text", *FORMATS[1:])


def read_corpus(
    path: PathLike, format: str = "auto", encoding: str | None = None, column: Column = None, training: bool = False
) -> Corpus:
    """A segmented file, in one of ``FORMATS``, with its labels if it has any. Blank lines are no sentences.

    Args:
        column: The header name, JSON field or number from 1 of the text. A file with no columns ignores it.
        training: Refuse a corpus whose words do not look like words, unless its format is named.
    """
    corpus, described = parse_corpus(TextFile.open(path, encoding, CORPUS), format, column)
    if training and format in ("auto", *CONTAINERS) and (problem := doubt(corpus)):
        keys = (
            f"data.format={described}"
            if described in FORMATS and described not in CONTAINERS
            else "data.format=words and data.column"
        )
        raise InputError(f"{corpus.path}: {problem}; to train on it as it is, set {keys}")
    check_words(corpus)
    log.info("%s: read as %s", corpus.path, described)
    return corpus


def parse_corpus(source: TextFile, format: str, column: Column) -> tuple[Corpus, str]:
    """A segmented file, unchecked, and the format that it was read in, for users to see."""
    check_format(format, FORMATS)
    layout = find_layout(source, format, column)
    parts: list[Corpus] = []
    tags: set[str] = set()
    for part in _parts(layout):
        parts.append(part)
        tags.update(part.label_names)
        if len(tags) > LABEL_LIMIT:
            raise InputError(f"{source.name}: over {LABEL_LIMIT:,} different tags; {CORPUS.way_out}")
    if not any(map(len, parts)):
        raise InputError(f"{source.name}:1: the corpus is empty; give a file of segmented sentences")
    return _joined(parts), layout.described("words")


def check_words(corpus: Corpus) -> None:
    """Warn of a corpus whose words do not look like words."""
    if problem := (len(corpus.chars) > 200 and doubt(corpus)) or lesser_doubt(corpus):
        log.warning("%s: %s", corpus.path, problem)


def read_raw(
    path: PathLike, encoding: str | None = None, column: Column = None, format: str = "auto"
) -> Iterator[Corpus]:
    """Unsegmented text in one of ``RAW_FORMATS``, split into sentences, about a million characters at a time.

    An empty file gives nothing. A segmented one gives its words with whitespace between them.
    """
    check_format(format, RAW_FORMATS)
    return _streamed(path, encoding, RAW, format, column)


def read_partial(
    path: PathLike, format: str = "auto", encoding: str | None = None, column: Column = None, raw_format: str = "auto"
) -> Iterator[Corpus]:
    """Partly labelled text in one of ``PARTIAL_FORMATS``, about a million characters at a time.

    A line with no marks of its own is raw text: it is split into sentences, which get punctuation labels.

    Args:
        raw_format: The ``format`` of ``read_raw``, for a file whose ``format`` is ``raw``.
    """
    check_format(format, PARTIAL_FORMATS)
    check_format(raw_format, RAW_FORMATS)
    if format == "raw":
        return map(with_punctuation, _streamed(path, encoding, RAW, raw_format, column))
    return _streamed(path, encoding, PARTIAL, format, column)


def _parts(layout: Layout) -> Iterator[Corpus]:
    source, format, sign = layout
    if format in ("conllu", "columns"):
        text = "\n" * (source.first_line - 1) + "".join(text for _, text in source.blocks())
        yield (parse_conllu if format == "conllu" else parse_columns)(text, source.name)
    elif sign and has_positions(source.sample, sign):  # as one block, since any O makes them all entities
        yield parse_tagged("".join(text for _, text in source.blocks()), sign, source.name, source.first_line, True)
    elif sign:
        yield from (parse_tagged(text, sign, source.name, line) for line, text in source.blocks())
    else:
        tokenised = (Tokens.split(text, source.name, line) for line, text in source.blocks())
        yield from (tokens.to_corpus(tokens.firsts()) for tokens in tokenised)


def _streamed(path: PathLike, encoding: str | None, purpose: Purpose, format: str, column: Column) -> Iterator[Corpus]:
    source = TextFile.open(path, encoding, purpose)
    chunks, described = (raw_chunks if purpose is RAW else partial_chunks)(source, format, column)
    log.info("%s: read as %s", source.name, described)
    yield from chunks


def raw_chunks(source: TextFile, format: str, column: Column) -> tuple[Iterator[Corpus], str]:
    """The result of ``read_raw``, and the format for users to see."""
    check_format(format, RAW_FORMATS)
    layout = Layout(source, "words") if format == "text" else find_layout(source, format, column)
    return _in_chunks(_as_raw(layout)), layout.described("text")


def _as_raw(layout: Layout) -> Iterator[Corpus]:
    if layout.format == "words":
        return (split_sentences(parse_raw(text, layout.source.name, line)) for line, text in layout.source.blocks())
    return (split_sentences(_opened(part)) for part in _parts(layout))


def _opened(corpus: Corpus) -> Corpus:
    if OUTSIDE in corpus.label_names:  # its characters are no words
        return corpus.unlabelled()
    return corpus.with_cuts(np.where(corpus.cuts == JOIN, OPEN, corpus.cuts).astype(np.uint8))


def partial_chunks(source: TextFile, format: str, column: Column) -> tuple[Iterator[Corpus], str]:
    """The result of ``read_partial``, and the format for users to see."""
    check_format(format, ("cws", "kytea"))
    plain = source.first_row.startswith("#cws-partial") or (format != "auto" and column is None)
    source = source if plain else unwrapped(source, "auto", column)
    if not plain and any(map(BEST_MARKUP.search, source.sample)):
        layout = inner_layout(source, "bars")
    else:
        is_ours = plain or (has_marks(source.sample) and TAG_MARK not in source.start)
        layout = inner_layout(source, "words" if is_ours else "auto")
    if layout.format == "words":
        parts = parse_partial(layout.source.blocks(), format, source.name)
    else:
        parts = map(with_punctuation, _as_raw(layout))
    return _in_chunks(parts), layout.described("partial labels")


def _in_chunks(parts: Iterable[Corpus]) -> Iterator[Corpus]:
    held, size = [], 0
    for part in parts:
        for piece in part.chunks(CHUNK_CHARS // 2) if len(part.chars) > CHUNK_CHARS else [part]:
            held.append(piece)
            size += len(piece.chars)
            if size >= 0.8 * CHUNK_CHARS:
                yield _joined(held)
                held, size = [], 0
    if size:
        yield _joined(held)


def _joined(parts: list[Corpus]) -> Corpus:
    """Consecutive parts of one file, keeping their line numbers."""
    lines = np.concatenate([part.lines for part in parts if part.lines is not None])
    return replace(Corpus.concatenate(parts), lines=lines, path=parts[0].path)
