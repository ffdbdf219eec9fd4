r"""Read and write partly labelled text, in a format that a person can type.

``|`` or whitespace is a cut, ``[[北京]]`` is a whole word, ``{{大学}}`` has no cut inside, and every other gap is open.
A backslash makes the next of ``\|[]{}`` plain text. Single brackets and other backslashes are plain already.

Example:
    >>> (corpus,) = parse_partial([(1, "在[[北京]]上学\n")], "cws", "a.txt")
    >>> corpus.cuts.tolist() == [CUT, JOIN, CUT, OPEN, CUT]
    True
    >>> format_partial(corpus)
    ['在[[北京]]上学']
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
_ESCAPED = 0xD800  # This is added to an escaped character, which is always ASCII.
_BAR = "\udc00"
_WORD = "\udc01"
_WORD_END = "\udc02"
_JOINED = "\udc03"
_JOINED_END = "\udc04"
_MARKS = {"|": _BAR, "[[": _WORD, "]]": _WORD_END, "{{": _JOINED, "}}": _JOINED_END}
_ANY_MARK = re.compile(f"[{_BAR}-{_JOINED_END}]")
_PLAIN = rf"[^\s{_BAR}-{_JOINED_END}]++"
# This matches for as long as every pair of brackets closes, and holds plain text alone.
_SOUND = re.compile(f"(?>(?:[^{_WORD}-{_JOINED_END}]++|{_WORD}{_PLAIN}{_WORD_END}|{_JOINED}{_PLAIN}{_JOINED_END})*)")
# This matches brackets that close, but hold a space or another mark.
_CONFLICT = re.compile(f"{_WORD}{_PLAIN}[^\n{_WORD_END}]+{_WORD_END}|{_JOINED}{_PLAIN}[^\n{_JOINED_END}]+{_JOINED_END}")
_AS_TYPED = {ord(mark): typed for typed, mark in _MARKS.items()} | {_ESCAPED + ord(c): "\\" + c for c in _SPECIAL}

_SAMPLE_ROWS = 1000  # The format is told from this many rows, and this much of each.
_SAMPLE_ROW_CHARS = 1000

# In writing, each character has seven slots, and the unused ones are left out.
_SLOTS = 7
_OPENING_SLOTS = slice(0, 2)
_BACKSLASH_SLOT = 2
_CHARACTER_SLOT = 3
_CLOSING_SLOTS = slice(4, 6)
_BAR_SLOT = 6


def parse_raw(text: str, path: str, first_line: int) -> Corpus:
    """Parse a block of raw text with a sentence on each line. Whitespace is a cut, and every other gap is open."""
    tokens = Tokens.split(text, path, first_line)
    corpus = tokens.to_corpus(tokens.line_starts())
    corpus.cuts[corpus.cuts == JOIN] = OPEN
    return corpus


def has_marks(rows: list[str]) -> bool:
    """Return whether enough of these lines have labels for the file not to be raw text."""
    return sum(any(mark in row for mark in _MARKS) for row in rows) >= len(rows) / 10


def parse_partial(blocks: Iterable[tuple[int, str]], format: str, path: str) -> Iterator[Corpus]:
    """Yield the sentences of each block of lines.

    Args:
        blocks: The number of each block's first line, and its text.
        format: ``"cws"``, ``"kytea"``, or ``"auto"`` to tell from the first block.
        path: What messages call the file.
    """
    # In a file that is mostly raw text, this collects the lines whose marks were taken for plain text.
    stray_lines: list[int] | None = None
    for line, text in blocks:
        if "#cws-partial" in text and (versions := _HEADER.findall(text)):
            for version in versions:
                if version != str(VERSION):
                    raise InputError(f"{path}: partial labels of version {quoted(version)}, not {VERSION}; upgrade cws")
            text = _HEADER.sub("", text)
            format = "cws"
            stray_lines = None
        if text.isspace():
            continue
        if format == "auto":
            rows = [row[:_SAMPLE_ROW_CHARS] for row in text.split("\n") if row.strip()][:_SAMPLE_ROWS]
            format = "kytea" if is_kytea(rows) else "cws"
            if format == "cws" and not has_marks(rows):
                stray_lines = []
        if format == "kytea":
            corpus, is_marked = parse_kytea(text, path, line)
        else:
            corpus, is_marked = _parse(_with_marks_encoded(text, path, line, stray_lines), path, line)
        yield _label_unmarked(corpus, is_marked)
    if stray_lines:
        message = '%s:%d: this looks like raw text, so stray bars and brackets (%d lines) stay text; if not, add "%s"'
        log.warning(message + " as line 1", path, stray_lines[0], len(stray_lines), HEADER)


def format_partial(corpus: Corpus, format: str = "cws") -> list[str]:
    """Return a line for each sentence, in the format ``"cws"`` or ``"kytea"``."""
    if format == "kytea":
        cuts = corpus.cuts.tolist()
        spans = pairwise(corpus.offsets.tolist())
        return [format_kytea(text, cuts[start:end]) for text, (start, end) in zip(corpus.texts(), spans, strict=True)]
    if format != "cws":
        raise InputError(f'unknown format "{format}"; use cws or kytea')
    after = corpus.cuts
    before = corpus.cuts_before
    # Each run of joined characters goes in brackets, which are square if the run is a whole word.
    run_firsts = np.flatnonzero((after == JOIN) & (before != JOIN))
    run_lasts = np.flatnonzero((after != JOIN) & (before == JOIN))
    is_word = (before[run_firsts] == CUT) & (after[run_lasts] == CUT)

    # A cut needs a bar, unless square brackets or the end of the line imply it.
    sentence_lasts = corpus.offsets[1:][corpus.lengths > 0] - 1
    has_bar = after == CUT
    has_bar[run_firsts[is_word] - 1] = False
    has_bar[run_lasts[is_word]] = False
    # A sentence with no other mark ends in a bar, or it would be read back as raw text and cut at its punctuation.
    known_gaps = np.diff(np.cumsum(after != OPEN)[sentence_lasts], prepend=0)
    has_bar[sentence_lasts] = known_gaps == 1

    slots = np.zeros((len(after), _SLOTS), np.uint32)
    slots[run_firsts, _OPENING_SLOTS] = np.where(is_word, ord("["), ord("{"))[:, None]
    slots[np.isin(corpus.chars, to_codes(_SPECIAL)), _BACKSLASH_SLOT] = ord("\\")
    slots[:, _CHARACTER_SLOT] = corpus.chars
    slots[run_lasts, _CLOSING_SLOTS] = np.where(is_word, ord("]"), ord("}"))[:, None]
    slots[has_bar, _BAR_SLOT] = ord("|")
    used = slots > 0
    used[:, _CHARACTER_SLOT] = True  # The character itself may be U+0000.
    text = to_text(slots[used])
    line_offsets = running_offsets(used.sum(1))[corpus.offsets]
    return [text[start:end] for start, end in pairwise(line_offsets.tolist())]


def _with_marks_encoded(text: str, path: str, first_line: int, stray_lines: list[int] | None) -> str:
    """Replace each mark and each escaped character by one surrogate, and check that the brackets pair up.

    If ``stray_lines`` is a list, a line keeps its marks only if it has sound brackets. The marks of any other line go
    back to being text, and its number is appended to the list.
    """
    text = _ESCAPE.sub(lambda match: chr(_ESCAPED + ord(match[1])), text)
    for typed, mark in _MARKS.items():
        text = text.replace(typed, mark)
    if stray_lines is None:
        sound = _SOUND.match(text)
        if sound and sound.end() < len(text):
            line = first_line + text.count("\n", 0, sound.end())
            raise InputError(f"{path}:{line}: {_fault(text[sound.end() :])}")
        return text
    rows = text.split("\n")
    for index, row in enumerate(rows):
        if _ANY_MARK.search(row) and not (_SOUND.fullmatch(row) and (_WORD in row or _JOINED in row)):
            stray_lines.append(first_line + index)
            rows[index] = _ANY_MARK.sub(lambda match: _AS_TYPED[ord(match[0])], row)
    return "\n".join(rows)


def _parse(encoded: str, path: str, first_line: int) -> tuple[Corpus, np.ndarray]:
    """Parse the result of ``_with_marks_encoded``, with a sentence on each line.

    Returns:
        The sentences, and whether each has a mark, with shape ``[sentences]``.
    """
    codes = to_codes(encoded)
    is_mark = (codes >= ord(_BAR)) & (codes <= ord(_JOINED_END))
    spaces = is_space(codes)
    char_positions = np.flatnonzero(~is_mark & ~spaces)
    mark_positions = np.flatnonzero(is_mark)
    marks = codes[mark_positions]
    char_after_mark = np.searchsorted(char_positions, mark_positions)

    # The gaps are joins from the first character in a pair of brackets up to, but not including, the last.
    cuts = np.full(len(char_positions), OPEN, np.uint8)
    depth_changes = np.zeros(len(char_positions) + 1, np.int8)
    depth_changes[char_after_mark[(marks == ord(_WORD)) | (marks == ord(_JOINED))]] += 1
    depth_changes[char_after_mark[(marks == ord(_WORD_END)) | (marks == ord(_JOINED_END))] - 1] -= 1
    cuts[np.cumsum(depth_changes[:-1]) > 0] = JOIN
    is_cutting_mark = marks <= ord(_WORD_END)  # These are the bar and the square brackets.
    char_after_space = np.searchsorted(char_positions, np.flatnonzero(spaces))
    word_starts = np.concatenate([char_after_mark[is_cutting_mark], char_after_space])
    cuts[word_starts[word_starts > 0] - 1] = CUT

    chars = codes[char_positions]
    chars[(chars >= _ESCAPED) & (chars < _ESCAPED + 128)] -= _ESCAPED
    line_ends = np.flatnonzero(codes == ord("\n"))
    lengths = np.diff(np.searchsorted(char_positions, line_ends), prepend=0)
    is_marked = np.diff(np.searchsorted(mark_positions, line_ends), prepend=0) > 0
    rows = np.flatnonzero(lengths)  # A blank line gives no sentence.
    return Corpus(chars, running_offsets(lengths[rows]), cuts, lines=rows + first_line, path=path), is_marked[rows]


def _fault(rest: str) -> str:
    """Say what is wrong with the brackets at the start of ``rest``, and how to mend them."""
    rest = rest.partition("\n")[0]
    if conflict := _CONFLICT.match(rest):
        shown = conflict[0]
        cause = "has a space or a mark inside, so the labels allow no path"
    else:
        shown = rest
        cause = "starts with brackets that are empty or have no partner"
    way_out = "correct it, or put \\ before each bracket that is plain text"
    return f"{quoted(shown[:41].translate(_AS_TYPED))} {cause}; {way_out}"


def _label_unmarked(corpus: Corpus, is_marked: np.ndarray) -> Corpus:
    """Treat each line with no mark as raw text: split it into sentences, and cut those at their punctuation."""
    if is_marked.all():
        return corpus
    keeps_own_cuts = np.repeat(is_marked, corpus.lengths)
    corpus = split_sentences(corpus, ~is_marked)
    return replace(corpus, cuts=np.where(keeps_own_cuts, corpus.cuts, with_punctuation(corpus).cuts))
