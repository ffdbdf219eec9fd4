"""Parse CSV and TSV as spreadsheets save them, finding the quoting, the header and the first row of data."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile

from cws.corpus.files.lines import LINE_LIMIT
from cws.corpus.formats.containers.names import ALL_NAMES, MAIN_NAMES, normalised
from cws.corpus.formats.shapes import NUMBER, is_native, share
from cws.corpus.formats.textfile import WORD_LIST, Column, Row, TextFile

Record = tuple[int, list[str]]  # a row's first line, and its cells

TABLE_FORMATS = ("csv", "tsv")
_TITLE_ROWS = 12  # the most rows above a header
_SUFFIX = re.compile(r"\.[ct]sv(?:\.(?:gz|bz2|xz))?$", re.IGNORECASE)
_NOT_DATA = re.compile(r"sep=.?|#(?:\s\D.*)?|//\s.*")
_MISSING = re.compile(r"|-+|#?n/?a|nan|null|none|-?inf\w*|#\w+[!?]|.*\d.*|[a-z]{1,2}", re.IGNORECASE)  # or a tag
_UNIT = re.compile(r"""|[(\[（][^'"]{0,20}[)\]）]|:?-+:?""")  # also Markdown's rule
# A spreadsheet runs a cell that starts with one of these signs, unless an apostrophe comes first.
_FORMULA = re.compile(r"'*[=+\-@＝＋－＠]")
_IDENTIFIER = re.compile(r"(?:[A-Za-z_][\w .:#-]{0,30})?", re.ASCII)


@dataclass(frozen=True)
class Table:
    """A table is one way to read a file as rows of cells.

    Attributes:
        delimiter: What stands between two cells.
        quoting: Whether a cell may be in double quotes.
        names: The header's cells, or none if there is no header.
        has_known_names: Whether the header has names that we know, which is strong evidence of a table.
        body: The first rows of data, with the blank ones.
        first_line: The line on which the data starts.
    """

    delimiter: str
    quoting: bool
    names: list[str]
    has_known_names: bool
    body: list[Record]
    first_line: int

    @classmethod
    def of(cls, file: TextFile, delimiter: str, column: Column = None) -> "Table":
        """Read the first lines of a file with this delimiter. A row that holds the name ``column`` is the header."""
        # Only commas and semicolons need quotes, so other tables are often written with no thought of them.
        trusted = delimiter in ",;" and file.purpose is not WORD_LIST and _has_columns(file, delimiter)
        quoting = delimiter != " " and (trusted or _is_well_quoted(file.first_block, delimiter))
        records = [(line, cells) for line, cells, _ in parse_rows(file, file.head, delimiter, quoting, strict=False)]
        records = list(dropwhile(lambda record: _is_note(record[1]), records))
        filled = [record for record in records if any(record[1])]
        asked = None if NUMBER.fullmatch(str(column)) else column
        header = next((index for index, (_, cells) in enumerate(filled[:_TITLE_ROWS]) if asked in cells), None)
        header = _known_header(filled) if header is None else header
        has_known_names = header is not None
        if header is None:
            header = _other_header(filled, file.purpose is WORD_LIST)
        line, names = filled[header] if header is not None else (records[0][0] - 1 if records else 0, [])
        body = [record for record in records if record[0] > line]
        while names and body and all(map(_UNIT.fullmatch, body[0][1])):
            line = body.pop(0)[0]
        return cls(delimiter, quoting, names, has_known_names, body, body[0][0] if body else line + 1)

    @property
    def format(self) -> str:
        return "tsv" if self.delimiter == "\t" else "csv"

    @cached_property
    def rows(self) -> list[list[str]]:
        """The cells of the first rows of data, without the blank rows."""
        return [cells for _, cells in self.body if any(cells)]

    @cached_property
    def width(self) -> int:
        """The number of columns, which is the header's or else the commonest among the rows."""
        widths = Counter(map(len, self.rows))
        return len(self.names) or max(widths, key=lambda width: (widths[width], width), default=1)

    @cached_property
    def columns(self) -> list[list[str]]:
        """The first cells of each column, without the empty cells."""
        columns: list[list[str]] = [[] for _ in range(self.width)]
        for cells in self.rows:
            for column, cell in zip(columns, cells, strict=False):
                column += [cell] if cell else []
        return columns

    def records(self, file: TextFile, text_is_last: bool = False) -> Iterator[Record]:
        """Yield every row of data. A header that comes again, where files were joined, becomes a blank row.

        Args:
            text_is_last: Delimiters past the last column are text that its writer did not quote.
        """
        rows = dropwhile(lambda row: row[0] < self.first_line, file.rows())
        for line, cells, row in parse_rows(file, rows, self.delimiter, self.quoting, strict=True):
            if text_is_last and any(cells[self.width :]):
                parts = [part.strip() for part in row.split(self.delimiter, self.width - 1)]
                if parts[:-1] == cells[: self.width - 1] and parts[-1].startswith(cells[self.width - 1]):
                    cells = parts
            yield line, [] if cells == self.names else cells

    def described(self, column: int) -> str:
        """Return the format and the column as users are told of them."""
        name = self.names[column] if column < len(self.names) else ""
        return f"{self.format}, column {name or column + 1}"


def has_table_suffix(file: TextFile) -> bool:
    """Return whether the file is named as CSV or TSV, compressed or not."""
    return _SUFFIX.search(file.name) is not None


def with_formula_guard(cell: str) -> str:
    """Return a cell that a spreadsheet will take as text. It must not start with whitespace.

    Example:
        >>> with_formula_guard("=1+1"), without_formula_guard("'=1+1")
        ("'=1+1", '=1+1')
    """
    return "'" + cell if _FORMULA.match(cell) else cell


def without_formula_guard(cell: str) -> str:
    """Undo ``with_formula_guard``."""
    return cell[1:] if cell[:1] == "'" and _FORMULA.match(cell) else cell


def is_numeric(cells: list[str]) -> bool:
    """Return whether most of the cells are numbers."""
    return share(NUMBER.fullmatch, cells) >= 0.7


def parse_rows(
    file: TextFile, rows: Iterable[Row], delimiter: str, quoting: bool, strict: bool
) -> Iterator[tuple[int, list[str], str]]:
    """Yield each row as the number of its first line, its cells and its text."""
    if not quoting:
        for line, row in rows:
            yield line, row.split() if delimiter == " " else [cell.strip() for cell in row.split(delimiter)], row
        return
    lines: list[Row] = []  # those that the reader has taken for its next row

    def texts() -> Iterator[str]:
        for line, row in rows:
            lines.append((line, row))
            yield (row.rstrip(" ") if row.endswith('" ') else row) + "\n"

    csv.field_size_limit(max(csv.field_size_limit(), LINE_LIMIT))
    try:
        for cells in csv.reader(texts(), delimiter=delimiter, skipinitialspace=True, strict=strict):
            yield lines[0][0], [cell.strip() for cell in cells], "\n".join(row for _, row in lines)
            lines.clear()
    except csv.Error:
        raise file.error(lines[0][0], "a quoted cell in this row does not end with its closing quote") from None


def _has_columns(file: TextFile, delimiter: str) -> bool:
    """Return whether nearly all of the first lines hold the delimiter."""
    return share(lambda row: delimiter in row, [row for _, row in file.head if row.strip()]) > 0.9


def _is_well_quoted(text: str, delimiter: str) -> bool:
    """Return whether every quote belongs to a quoted cell. One may be left over where a full block ends."""
    if '"' not in text:
        return len(text) <= 200_000 or delimiter != "\t"
    mark = re.escape(delimiter)
    rest = re.sub(rf'(?<![^\n{mark}]) *+"[^"]*+(?:""[^"]*+)*"(?=[\n{mark}])', "", text)
    return rest.count('"') <= (len(text) > 200_000)


def _is_note(cells: list[str]) -> bool:
    """Return whether a row is blank, a comment, or the ``sep=`` line of Excel."""
    return not any(cells) or bool(_NOT_DATA.fullmatch(cells[0]) and (cells[0] != "#" or not any(cells[1:])))


def _known_header(records: list[Record]) -> int | None:
    """Return the index of a header that has names we know, if one of the first rows is such."""
    widest = 0  # of the rows above
    for index, (line, cells) in enumerate(records[:_TITLE_ROWS]):
        names = [normalised(cell) for cell in cells if cell]
        known = sum(name in ALL_NAMES for name in names)
        if cells[:2] == ["", "0"] and index == 0:  # pandas numbers the columns that have no name.
            return index
        could_be = known and not any(len(name) > 40 or NUMBER.fullmatch(name) for name in names)
        stands_out = index == 0 or len(names) > widest or (len(names) > 1 and records[index - 1][0] < line - 1)
        several = known > 1 and (stands_out or not MAIN_NAMES.issuperset(set(names) & ALL_NAMES))
        if could_be and (
            several or (stands_out and not MAIN_NAMES.isdisjoint(names) and _differs_from_rows_below(records, index))
        ):
            below = records[index + 1][1] if index + 1 < len(records) else []
            return index + (sum(normalised(cell) in ALL_NAMES for cell in below) > known)  # Group names may come first.
        widest = max(widest, len(names))
    return None


def _differs_from_rows_below(records: list[Record], index: int) -> bool:
    """Return whether a row with one known name is unlike the rows below it. ``词语,n`` above ``绿茶,n`` is not."""
    cells = records[index][1]
    below = [row for _, row in records[index + 1 :]]
    if any(re.fullmatch("[a-z]{1,2}", cell) for cell in cells):
        return False
    return not any(cell and cell == other for row in below for cell, other in zip(cells, row, strict=False))


def _has_values(cells: list[str]) -> bool:
    """Return whether any cell looks like a value or a tag, and not like the name of a column."""
    return not all(_is_name(cell) and not (cell.isupper() and len(cell) < 6) for cell in cells)


def _is_name(cell: str) -> bool:
    return normalised(cell) in ALL_NAMES or not _MISSING.fullmatch(cell)


def _other_header(records: list[Record], is_word_list: bool) -> int | None:
    """Return the index of a header with unknown names, if there is one.

    It is the last of the first rows that has names above all the columns of numbers, or Latin names above native text.
    """
    later = [cells for _, cells in records[min(_TITLE_ROWS, len(records) // 2) :]]
    width = Counter(map(len, later)).most_common(1)[0][0] if later else 0
    if not 2 <= width <= 1000 or len(records) < 2:
        return None
    columns = list(zip(*(cells for cells in later if len(cells) == width), strict=True))
    numeric = [column_index for column_index, column in enumerate(columns) if is_numeric(list(column))]
    header = None
    for index, (_, cells) in enumerate(records[: min(_TITLE_ROWS, len(records) - 1)]):
        if len(cells) != width or sum(map(bool, cells)) < 2 - (not cells[0]):
            continue
        if numeric and all(NUMBER.fullmatch(cells[column_index]) for column_index in numeric):
            break
        if numeric and all(
            (column_index == 0 and not cells[0]) or _is_name(cells[column_index]) for column_index in numeric
        ):
            header = index
        elif index == 0 and all(map(_IDENTIFIER.fullmatch, cells)) and not (is_word_list and _has_values(cells)):
            header = index if any(share(is_native, column) > 0.9 for column in columns) else None
    return header
