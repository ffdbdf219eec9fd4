"""Read a file in which each line of characters is followed by a line of their tags: ``喝绿茶``, then ``S B E``."""

from collections.abc import Iterator

from cws.corpus.formats.positions import split_tags
from cws.corpus.formats.shapes import is_native, share
from cws.corpus.formats.textfile import Row, TextFile, tagged_row
from cws.corpus.formats.tokens import quoted


def fit(file: TextFile) -> float:
    """Return the share of the first lines that pair up as native text and its position tags."""
    rows = [row for _, row in file.head if row.strip()]
    if len(rows) < 2 or not split_tags(rows[1]):
        return 0
    pairs = list(zip(rows[::2], rows[1::2], strict=False))
    return share(lambda pair: is_native(pair[0]) and _units(pair[0], split_tags(pair[1])), pairs)


def undo(file: TextFile) -> TextFile:
    """Put each character beside its tag."""
    return file.rewritten(_rows(file), "lines of tags")


def _rows(file: TextFile) -> Iterator[Row]:
    filled = ((line, row) for line, row in file.rows() if row.strip())
    for line, text in filled:
        tag_line, row = next(filled, (line, ""))
        tags = split_tags(row)
        units = _units(text, tags)
        if not units:
            raise file.error(tag_line, f"the line below {quoted(text.strip())} does not have a tag for each character")
        yield line, tagged_row(units, tags)


def _units(text: str, tags: list[str]) -> list[str]:
    """Return the pieces of the text that the tags belong to, or nothing if there are more or fewer of them."""
    for units in (text.split(), list("".join(text.split())), list(text.strip())):
        if len(units) == len(tags):
            return units
    return []
