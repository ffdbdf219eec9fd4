"""Files to ``Corpus``: segmented, raw or partly labelled."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.files.lines import read_texts
from cws.corpus.files.streams import PathLike, name_of
from cws.corpus.formats.columns import parse_columns
from cws.corpus.formats.conllu import parse_conllu
from cws.corpus.formats.detect import FORMATS, detect_format
from cws.corpus.formats.partial import PARTIAL_FORMATS, parse_partial, parse_raw
from cws.corpus.formats.tagged import SEPARATORS, parse_tagged
from cws.corpus.formats.tokens import LABEL_LIMIT, Tokens
from cws.corpus.punctuation import split_sentences
from cws.errors import InputError

log = logging.getLogger(__name__)

CHUNK_CHARS = 1_000_000


def read_corpus(
    path: PathLike,
    format: str = "auto",
    encoding: str | None = None,
    column: str | int | None = None,
    training: bool = False,
) -> Corpus:
    """A segmented file, in one of ``FORMATS``, with its labels if it has any. Blank lines are no sentences."""
    name = name_of(path)
    _check_format(format, FORMATS)
    blocks = list(read_texts(path, encoding))
    texts = [text for _, text in blocks]
    empty = InputError(f"{name}:1: the corpus is empty; give a file of segmented sentences")
    if all(text.isspace() for text in texts):
        raise empty
    if format == "auto":
        format = detect_format(texts, name)
    if format == "conllu":
        corpus = parse_conllu("".join(texts), name)
    elif format == "columns":
        corpus = parse_columns("".join(texts), name)
    elif format == "words":
        tokenised = (Tokens.split(text, name, line) for line, text in blocks)
        corpus = _joined([tokens.to_corpus(tokens.firsts()) for tokens in tokenised])
    else:
        corpus = _joined([parse_tagged(text, SEPARATORS[format], name, line) for line, text in blocks])
    if not len(corpus):
        raise empty
    if len(corpus.chars) > 200 and (length := len(corpus.chars) / (len(corpus.word_offsets()) - 1)) > 12:
        log.warning("%s: its words average %.0f characters; is it segmented, with spaces between words?", name, length)
    return corpus


def read_raw(path: PathLike, encoding: str | None = None, column: str | int | None = None) -> Iterator[Corpus]:
    """Unsegmented text, split into sentences, about a million characters at a time. An empty file gives nothing."""
    name = name_of(path)
    return _in_chunks(split_sentences(parse_raw(text, name, line)) for line, text in read_texts(path, encoding))


def read_partial(
    path: PathLike, format: str = "auto", encoding: str | None = None, column: str | int | None = None
) -> Iterator[Corpus]:
    """Partly labelled text in one of ``PARTIAL_FORMATS``, about a million characters at a time.

    A line with no marks of its own is raw text: it is split into sentences, which get punctuation labels.
    """
    _check_format(format, PARTIAL_FORMATS)
    return _in_chunks(parse_partial(read_texts(path, encoding), format, name_of(path)))


def _check_format(format: str, known: tuple[str, ...]) -> None:
    if format != "auto" and format not in known:
        raise InputError(f'unknown format "{format}"; use auto, {", ".join(known)}')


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
    if len({name for part in parts for name in part.label_names}) > LABEL_LIMIT:
        raise InputError(f"{parts[0].path}: over {LABEL_LIMIT:,} different tags; for plain words set data.format=words")
    lines = np.concatenate([part.lines for part in parts if part.lines is not None])
    return replace(Corpus.concatenate(parts), lines=lines, path=parts[0].path)
