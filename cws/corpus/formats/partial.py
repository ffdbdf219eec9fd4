r"""Partly labelled text that a person can type.

``|`` or whitespace is a cut, ``[[北京]]`` is a whole word, ``{{大学}}`` has no cut inside, and every other gap is open.
A backslash makes the next of ``\|[]{}`` plain text. Single brackets and other backslashes are plain already.
"""

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.corpus.formats.kytea import format_kytea, is_kytea, parse_kytea
from cws.corpus.formats.tokens import Tokens, is_space, quoted
from cws.corpus.punctuation import split_sentences, with_punctuation
from cws.errors import InputError
from cws.text.codes import CUT, JOIN, OPEN, to_codes, to_text

__all__ = ["HEADER", "PARTIAL_FORMATS", "format_partial", "has_marks", "parse_partial", "parse_raw", "with_punctuation"]

log = logging.getLogger(__name__)

VERSION = 1
HEADER = f"#cws-partial {VERSION}"  # an optional first line
PARTIAL_FORMATS = ("cws", "kytea", "raw")

_HEADER = re.compile(r"^[^\S\n]*#cws-partial[^\S\n]+(\S+)[^\S\n]*$", re.MULTILINE)
_SPECIAL = "\\|[]{}"
_ESCAPE = re.compile(r"\\([\\|\[\]{}])")
# While a block is parsed, marks and escaped characters are lone surrogates, which no decoded file holds.
_ESCAPED = 0xD800
_BAR, _WORD, _WORD_END, _JOINED, _JOINED_END = "\udc00", "\udc01", "\udc02", "\udc03", "\udc04"
_MARKS = {"|": _BAR, "[[": _WORD, "]]": _WORD_END, "{{": _JOINED, "}}": _JOINED_END}
_ANY_MARK = re.compile(f"[{_BAR}-{_JOINED_END}]")
_PLAIN = rf"[^\s{_BAR}-{_JOINED_END}]++"
_SOUND = re.compile(f"(?>(?:[^{_WORD}-{_JOINED_END}]++|{_WORD}{_PLAIN}{_WORD_END}|{_JOINED}{_PLAIN}{_JOINED_END})*)")
_CONFLICT = re.compile(f"{_WORD}{_PLAIN}[^\n{_WORD_END}]+{_WORD_END}|{_JOINED}{_PLAIN}[^\n{_JOINED_END}]+{_JOINED_END}")
_AS_TYPED = {ord(mark): typed for typed, mark in _MARKS.items()} | {_ESCAPED + ord(c): "\\" + c for c in _SPECIAL}


def parse_raw(text: str, path: str, first_line: int) -> Corpus:
    """A block of raw text, a sentence a line: whitespace is a cut, and every other gap is open."""
    tokens = Tokens.split(text, path, first_line)
    corpus = tokens.to_corpus(tokens.firsts())
    corpus.cuts[corpus.cuts == JOIN] = OPEN
    return corpus


def has_marks(rows: list[str]) -> bool:
    """Whether enough of these lines have labels for the file not to be raw text."""
    return sum(any(mark in row for mark in _MARKS) for row in rows) >= len(rows) / 10


def parse_partial(blocks: Iterable[tuple[int, str]], format: str, path: str) -> Iterator[Corpus]:
    """The sentences of each block of lines, given with its first line's number."""
    strays: list[int] | None = None  # in a file that is mostly raw text, the lines whose marks were read as text
    for line, text in blocks:
        if "#cws-partial" in text and (versions := _HEADER.findall(text)):
            for version in set(versions) - {str(VERSION)}:
                raise InputError(f"{path}: partial labels of version {quoted(version)}, not {VERSION}; upgrade cws")
            text, format, strays = _HEADER.sub("", text), "cws", None
        if text.isspace():
            continue
        if format == "auto":
            rows = [row[:1000] for row in text.split("\n") if row.strip()][:1000]
            format = "kytea" if is_kytea(rows) else "cws"
            if format == "cws" and not has_marks(rows):
                strays = []
        parsed = parse_kytea(text, path, line) if format == "kytea" else _parse(text, path, line, strays)
        yield _label_unmarked(*parsed)
    if strays:
        message = '%s:%d: this looks like raw text, so stray bars and brackets (%d lines) stay text; if not, add "%s"'
        log.warning(message + " as line 1", path, strays[0], len(strays), HEADER)


def format_partial(corpus: Corpus, format: str = "cws") -> list[str]:
    """One line a sentence, in our format or in ``kytea``'s."""
    if format == "kytea":
        cuts, spans = corpus.cuts.tolist(), pairwise(corpus.offsets.tolist())
        return [format_kytea(text, cuts[start:end]) for text, (start, end) in zip(corpus.texts(), spans, strict=True)]
    if format != "cws":
        raise InputError(f'unknown format "{format}"; use cws or kytea')
    after, before = corpus.cuts, corpus.cuts_before
    firsts = np.flatnonzero((after == JOIN) & (before != JOIN))
    lasts = np.flatnonzero((after != JOIN) & (before == JOIN))
    whole = (before[firsts] == CUT) & (after[lasts] == CUT)
    ends = corpus.offsets[1:][corpus.lengths > 0] - 1
    bars = after == CUT
    bars[lasts[whole]] = bars[firsts[whole] - 1] = bars[ends] = False
    # A last bar says that a sentence with no other mark is meant to stay open.
    bars[ends[np.diff(np.cumsum(after != OPEN)[ends], prepend=0) == 1]] = True

    # Each character has seven slots: two opening brackets, a backslash, itself, two closing brackets and a bar.
    slots = np.zeros((len(after), 7), np.uint32)
    slots[firsts, :2] = np.where(whole, ord("["), ord("{"))[:, None]
    slots[np.isin(corpus.chars, to_codes(_SPECIAL)), 2] = ord("\\")
    slots[lasts, 4:6] = np.where(whole, ord("]"), ord("}"))[:, None]
    slots[bars, 6] = ord("|")
    used = slots > 0
    slots[:, 3], used[:, 3] = corpus.chars, True
    text = to_text(slots[used])
    return [text[start:end] for start, end in pairwise(running_offsets(used.sum(1))[corpus.offsets].tolist())]


def _parse(text: str, path: str, first_line: int, strays: list[int] | None) -> tuple[Corpus, np.ndarray]:
    """A sentence a line, and ``[sentences]``, true where the line has a mark."""
    text = _ESCAPE.sub(lambda match: chr(_ESCAPED + ord(match[1])), text)
    for typed, mark in _MARKS.items():
        text = text.replace(typed, mark)
    if strays is not None:
        rows = text.split("\n")
        for index, row in enumerate(rows):
            if _ANY_MARK.search(row) and not (_SOUND.fullmatch(row) and (_WORD in row or _JOINED in row)):
                strays.append(first_line + index)
                rows[index] = _ANY_MARK.sub(lambda match: _AS_TYPED[ord(match[0])], row)
        text = "\n".join(rows)
    elif (sound := _SOUND.match(text)) and sound.end() < len(text):
        line = first_line + text.count("\n", 0, sound.end())
        raise InputError(f"{path}:{line}: {_fault(text[sound.end() :])}")
    codes = to_codes(text)
    is_mark = (codes >= ord(_BAR)) & (codes <= ord(_JOINED_END))
    spaces = is_space(codes)
    kept = np.flatnonzero(~is_mark & ~spaces)
    places = np.flatnonzero(is_mark)
    marks, following = codes[places], np.searchsorted(kept, places)

    cuts = np.full(len(kept), OPEN, np.uint8)
    depth = np.zeros(len(kept) + 1, np.int8)
    depth[following[(marks == ord(_WORD)) | (marks == ord(_JOINED))]] += 1
    depth[following[(marks == ord(_WORD_END)) | (marks == ord(_JOINED_END))] - 1] -= 1
    cuts[np.cumsum(depth[:-1]) > 0] = JOIN
    breaks = np.concatenate([following[marks <= ord(_WORD_END)], np.searchsorted(kept, np.flatnonzero(spaces))])
    cuts[breaks[breaks > 0] - 1] = CUT

    chars = codes[kept]
    chars[(chars >= _ESCAPED) & (chars < _ESCAPED + 128)] -= _ESCAPED
    line_ends = np.flatnonzero(codes == ord("\n"))
    lengths = np.diff(np.searchsorted(kept, line_ends), prepend=0)
    marked = np.diff(np.searchsorted(places, line_ends), prepend=0) > 0
    filled = np.flatnonzero(lengths)
    return Corpus(chars, running_offsets(lengths[filled]), cuts, lines=filled + first_line, path=path), marked[filled]


def _fault(rest: str) -> str:
    """What is wrong with the brackets that start ``rest``."""
    rest = rest.partition("\n")[0]
    if conflict := _CONFLICT.match(rest):
        shown, cause = conflict[0], "has a space or a mark inside, so the labels allow no path"
    else:
        shown, cause = rest, "starts with brackets that are empty or have no partner"
    way_out = "correct it, or put \\ before each bracket that is plain text"
    return f"{quoted(shown[:41].translate(_AS_TYPED))} {cause}; {way_out}"


def _label_unmarked(corpus: Corpus, marked: np.ndarray) -> Corpus:
    if marked.all():
        return corpus
    keeps_own = np.repeat(marked, corpus.lengths)
    corpus = split_sentences(corpus, ~marked)
    return replace(corpus, cuts=np.where(keeps_own, corpus.cuts, with_punctuation(corpus).cuts))
