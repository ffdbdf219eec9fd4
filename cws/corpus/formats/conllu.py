"""Parse the words, spaces and parts of speech of a treebank in CoNLL-U, or in the older CoNLL-X."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import regex

from cws.corpus.corpus import Corpus
from cws.corpus.formats.shapes import share
from cws.corpus.formats.textfile import TextFile
from cws.corpus.formats.tokens import Tokens, quoted, set_labels
from cws.errors import InputError
from cws.text.codes import CUT

# An id is a number, a range such as 1-2 for a multiword token, or a decimal such as 1.1 for an empty node.
WORD_ID = re.compile(r"[0-9]{1,9}(?:([-.])([0-9]{1,9}))?")

_ID, _FORM, _LEMMA, _UPOS, _XPOS = range(5)  # the first columns
_MIN_COLUMNS = 4
_MAX_COLUMNS = 10
_HEAD = 6
_MISC = 9
_NO_SPACE = "SpaceAfter=No"
_UNSPACED_LETTER = regex.compile(r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Line_Break=Complex_Context}]")
_LATIN_LETTER = regex.compile(r"\p{Latin}")


class _MultiwordToken(NamedTuple):
    """A token that is written as ``surface``, and stands for ``size`` words from the index ``first`` on."""

    first: int
    size: int
    surface: str
    line: int
    space_after: bool


@dataclass
class _Treebank:
    """The words of a whole file. ``sentence_lines`` maps the index of each sentence's first word to its line."""

    forms: list[str] = field(default_factory=list)
    upos: list[str] = field(default_factory=list)
    xpos: list[str] = field(default_factory=list)
    space_after: list[bool] = field(default_factory=list)
    sentence_lines: dict[int, int] = field(default_factory=dict)
    multiword_tokens: list[_MultiwordToken] = field(default_factory=list)


def split_row(row: str) -> list[str]:
    """Return a row's columns. An editor may have turned its tabs into spaces."""
    row = row.strip()
    return row.split("\t") if "\t" in row else row.split()


def fit(file: TextFile) -> float:
    """Return 1 if at least half of the rows that are not comments have a word id and CoNLL's columns."""
    table = [split_row(row) for row in file.sample if not row.lstrip().startswith("#")]
    if not table:
        return float(any(re.match(r"# *(sent_id|text) *=", row) for row in file.sample))
    has_header = len(table[0]) >= _MIN_COLUMNS and not WORD_ID.fullmatch(table[0][_ID].strip())
    return float(not has_header and share(_is_word_row, table) >= 0.5)


def parse(file: TextFile) -> Iterator[Corpus]:
    """Yield a whole file as one corpus."""
    yield _parse_text(file.text(), file.name)


def _is_word_row(fields: list[str]) -> bool:
    """Return whether a row has a word id, and either an empty column or the number of a head."""
    if len(fields) < _MIN_COLUMNS or not WORD_ID.fullmatch(fields[_ID].strip()):
        return False
    return "_" in fields[_LEMMA:] or (len(fields) == _MAX_COLUMNS and fields[_HEAD].isdigit())


def _parse_text(text: str, path: str) -> Corpus:
    """Parse a whole file. The labels come from the UPOS column, or from XPOS if that is filled in more often."""
    treebank = _read_rows(text, path)
    _restore_contractions(treebank, path)

    # A form may hold spaces, and so give several words. With a form on each line, a token's line is its form's index.
    tokens = Tokens.split("\n".join(treebank.forms) + "\n", path, first_line=0)
    form_indices = tokens.lines
    sentences = np.searchsorted(list(treebank.sentence_lines), form_indices, side="right") - 1
    tokens = replace(tokens, lines=np.array(list(treebank.sentence_lines.values()), np.int64)[sentences])
    corpus = tokens.to_corpus(tokens.line_starts())
    corpus.spaces = _spaces(corpus, form_indices, np.array(treebank.space_after, bool), _NO_SPACE in text)

    tags = min(treebank.upos, treebank.xpos, key=lambda column: column.count("_"))
    if tags.count("_") == len(tags):
        return corpus
    id_of = {tag: index for index, tag in enumerate(set(tags))}
    names = ["-".join(tag.split()) or "_" for tag in id_of]
    tag_ids = np.array([id_of[tag] for tag in tags])
    return set_labels(corpus, tag_ids[form_indices], names, tokens.ends - tokens.starts)


def _spaces(corpus: Corpus, form_indices: np.ndarray, space_after: np.ndarray, is_marked: bool) -> np.ndarray | None:
    """Return where the text has a space after a character, ``[chars]``, or None if it has none.

    In CoNLL-U a space follows every token that is not marked ``SpaceAfter=No``. Many files have lost those marks, and
    taking them at their word would give every boundary away. So a file is believed only if it has marks, and joins most
    of the neighbouring words in scripts that use no spaces. Otherwise only the spaces between Latin letters are kept.

    Args:
        form_indices: The form that each word of the corpus comes from, ``[words]``.
        space_after: Whether each form lacks the mark, ``[forms]``.
        is_marked: Whether the file has the mark anywhere.
    """
    is_boundary = corpus.cuts == CUT
    last_chars = np.flatnonzero(is_boundary)
    is_boundary[corpus.offsets[1:] - 1] = False
    inside_form = np.zeros(len(corpus.chars), bool)
    inside_form[last_chars] = np.diff(form_indices, append=-1) == 0
    unmarked = np.zeros(len(corpus.chars), bool)
    unmarked[last_chars] = space_after[form_indices]
    unmarked &= is_boundary

    seldom_spaced = is_boundary & _between(_UNSPACED_LETTER, corpus.chars)
    if not is_marked or 2 * np.count_nonzero(unmarked & seldom_spaced) > np.count_nonzero(seldom_spaced):
        unmarked &= _between(_LATIN_LETTER, corpus.chars)
    spaces = unmarked | inside_form
    return spaces if spaces.any() else None


def _between(letter: regex.Pattern[str], chars: np.ndarray) -> np.ndarray:
    """Return True for each character that matches ``letter`` and is followed by another that does."""
    table = np.bincount(chars) > 0
    table[table] = [bool(letter.match(chr(code))) for code in np.flatnonzero(table).tolist()]
    matches = table[chars]
    return matches & np.roll(matches, -1)


def _read_rows(text: str, path: str) -> _Treebank:
    """Collect the rows of a file, and check their ids and their number of columns."""
    treebank = _Treebank()
    width = 0
    previous_id = 0
    for line, row in enumerate(text.split("\n"), 1):
        fields = row.split("\t")
        if len(fields) != _MAX_COLUMNS or not fields[_ID].isdigit():  # Most rows are sound, and need no more care.
            fields = split_row(row)
            if not fields:
                previous_id = 0
            if not fields or fields[_ID].startswith("#"):
                continue
        width = width or min(max(len(fields), _MIN_COLUMNS), _MAX_COLUMNS)  # The first row sets it.
        if len(fields) < width:
            raise InputError(
                f"{path}:{line}: {quoted(row)} has {len(fields)} of {width} columns; write _ in empty ones"
            )
        space_after = len(fields) <= _MISC or _NO_SPACE not in fields[_MISC]
        if fields[_ID] != str(previous_id + 1):
            match = WORD_ID.fullmatch(fields[_ID].strip())
            if match and match[1] == "-":
                size = int(match[2]) - int(match[0].partition("-")[0]) + 1
                token = _MultiwordToken(len(treebank.forms), size, fields[_FORM], line, space_after)
                treebank.multiword_tokens.append(token)
            if match and match[1]:  # Neither a range nor an empty node is a word.
                continue
            # An id of 1 starts a sentence anywhere, and an excerpt of a file may start inside one.
            opens_file = not treebank.forms and text.lstrip().startswith(row.strip())
            if not match or not (opens_file or int(match[0]) in (1, previous_id + 1)):
                raise InputError(
                    f"{path}:{line}: {quoted(fields[_ID])} is not the next word id, {previous_id + 1}; renumber"
                )
            previous_id = int(match[0]) - 1
        if not fields[_FORM]:
            raise InputError(f"{path}:{line}: the form is empty; write the word in the second column")
        if previous_id == 0 or not treebank.forms:
            treebank.sentence_lines[len(treebank.forms)] = line
        previous_id += 1
        treebank.forms.append(fields[_FORM])
        treebank.space_after.append(space_after)
        treebank.upos.append(fields[_UPOS])
        treebank.xpos.append(fields[_XPOS] if len(fields) > _XPOS else "_")
    return treebank


def _restore_contractions(treebank: _Treebank, path: str) -> None:
    """Where the words of a multiword token do not spell it, put the token in their place, as only it is in the text."""
    forms = treebank.forms
    for first, size, surface, line, space_after in treebank.multiword_tokens:
        end = first + size
        if size < 1 or end > len(forms) or any(index in treebank.sentence_lines for index in range(first + 1, end)):
            raise InputError(f"{path}:{line}: the range does not match the words after it; correct its ids")
        if "".join(forms[first:end]) != surface:
            forms[first:end] = [surface] + [""] * (size - 1)
            treebank.space_after[first] = space_after
        else:  # The token's own row says what follows it, and there is no space inside it.
            treebank.space_after[first:end] = [False] * (size - 1) + [space_after]
