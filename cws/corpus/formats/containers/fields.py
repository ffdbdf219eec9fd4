"""Find out which of a table's columns, or which of JSON's fields, holds the text."""

import logging
import re
from collections.abc import Sequence

from cws.corpus.formats.containers.names import ALL_NAMES, SEGMENTED_NAMES, SENTENCE_NAMES, WORD_NAMES, normalised
from cws.corpus.formats.shapes import NAMED_TAG, NUMBER, WORD_SIZE, is_native, mean_size, share
from cws.corpus.formats.textfile import CORPUS, WORD_LIST, Column, TextFile
from cws.corpus.formats.tokens import quoted
from cws.errors import InputError

log = logging.getLogger(__name__)

_PIECE = re.compile(r"[^\s/|,'\"\[\]]+")


def text_field(file: TextFile, names: Sequence[str], columns: Sequence[list[str]], wanted: Column) -> int:
    """Return the index of the column to read, or raise ``InputError`` if that is unclear.

    Args:
        file: The file, for its name and its purpose.
        names: The name of each column, or none if there is no header.
        columns: The first values of each column.
        wanted: The name or number that the user gave, if any.
    """
    asked = None if wanted is None else column_named(names, len(columns), str(wanted).strip())
    if asked is not None and (file.purpose is CORPUS or share(NUMBER.fullmatch, columns[asked]) < 0.9):
        return asked
    likely = _likely_columns(
        file, [normalised(name.rpartition(".")[2]) for name in names] or [""] * len(columns), columns
    )
    shown = [quoted(name) if name else str(number) for number, name in enumerate(names or [""] * len(columns), 1)]
    way_out = "name one with --column or data.column"
    if wanted is not None:
        problem = f"{file.name}: it has no column {quoted(str(wanted))} of text"
        if file.purpose is CORPUS or len(likely) != 1:
            raise InputError(f"{problem}, only {', '.join(shown[:12])}; {way_out}")
        log.warning("%s, so %s is read", problem, shown[likely[0]])  # One setting serves all of a run's files.
    if len(likely) != 1:
        choices = " or ".join(shown[index] for index in (likely or range(len(shown)))[:12])
        cause = f"the text could be in column {choices}" if likely else f"no text is plainly in column {choices}"
        raise InputError(f"{file.name}: {cause}; {way_out}, or {file.purpose.way_out}")
    return likely[0]


def column_named(names: Sequence[str], width: int, wanted: str) -> int | None:
    """Return the index of the column that has this number or name, if a table of this width has one."""
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    for fold in (str, str.casefold):
        if fold(wanted) in (folded := list(map(fold, names))):
            return folded.index(fold(wanted))
    return None


def _likely_columns(file: TextFile, names: list[str], columns: Sequence[list[str]]) -> list[int]:
    """Return the columns that are likeliest to hold the text. There are several if nothing decides between them."""
    known = WORD_NAMES if file.purpose is WORD_LIST else SEGMENTED_NAMES | SENTENCE_NAMES | WORD_NAMES
    values = [[value[:300] for value in column] for column in columns]
    likely = [
        index
        for index, column in enumerate(values)
        if share(is_native, column) > 0.3 and (names[index] in known or share(NAMED_TAG.fullmatch, column) < 0.9)
    ]
    likely = likely or [index for index, name in enumerate(names) if name in known]
    if file.purpose is WORD_LIST:
        likely = (
            likely
            or [
                index
                for index, column in enumerate(values)
                if share(NUMBER.fullmatch, column) < 0.5 and names[index] not in ALL_NAMES
            ][:1]
        )
        if named := [index for index in likely if names[index] in known]:
            return named[:1]
        repeats = [len(set(values[index])) <= len(values[index]) / 2 and len(values[index]) > 3 for index in likely]
        in_one_row = len(likely) > 2 and len(values[likely[0]]) == 1 and not any(names)
        return likely if in_one_row or (repeats[:1] == [True] and not all(repeats)) else likely[:1]
    if len(likely) > 1:  # The same text may be there both raw and segmented.
        segmented = [index for index in likely if _is_segmented(values[index])]
        if file.purpose is CORPUS:
            likely = segmented or likely
        elif any(names[index] in SENTENCE_NAMES for index in likely):
            likely = [index for index in likely if names[index] not in SEGMENTED_NAMES]
    for group in (SEGMENTED_NAMES, SENTENCE_NAMES, WORD_NAMES):
        if named := [index for index in likely if names[index] in group]:
            return named
    sizes = {index: mean_size(values[index]) for index in likely}
    return [index for index, size in sizes.items() if size > min(max(sizes.values()) / 3, 2 * WORD_SIZE)]


def _is_segmented(values: list[str]) -> bool:
    """Return whether the values are short words with spaces or signs between them."""
    pieces = _PIECE.findall(" ".join(values))
    return len(pieces) >= 1.5 * len(values) and mean_size(pieces) <= WORD_SIZE
