"""Parse the lines of a plain word list. Each has a word, and then perhaps a count and a tag."""

import logging
import re
from dataclasses import dataclass, field

from cws.corpus.formats.shapes import NUMBER
from cws.corpus.formats.tokens import quoted

log = logging.getLogger(__name__)

Fields = tuple[str, int | None, str | None, int]  # word, count, tag and line

# These are the tags of jieba, HanLP and the Penn Chinese Treebank. After a Latin word nothing else counts as a tag, so
# that "green tea" stays a phrase.
KNOWN_TAG = re.compile(
    r"[a-z]|a[dgn]|d[fg]|eng|m[gq]|n[grstwxz]|nr(?:t|fg)|r[grz]|tg|u[dgjlvz]|v[dginq]|zg"
    r"|nt(?:c[bfh]?|[hosu])|n(?:rf|rj|sf|ba|bc|bp|hd|hm|mc|nd|nt|ic|is)|g(?:bc|[bcgimp])"
    r"|N[NRT]|V[AV]|AD|JJ|PER|LOC|ORG|TIME|NOUN|PROPN|VERB|ADJ|ADV"
)
COMMENT = re.compile(r"\s*(?:#+!?|//)\s+(?!\d+(?:\s+[a-z]+)?\s*$)(?![a-z]{1,2}\s*$)\S|\s*#{2,}\s*$")
_LATER_COMMENT = re.compile(r"\s(?:#|//\s).*")
_OWN_TAG = re.compile(r"[a-z_]+")
_QUOTED_CELL = re.compile(r'(?<![^\s,;])"((?:[^"]|"")+)"(?![^\s,;])')  # as spreadsheets write them
_DELIMITER = re.compile(r"\s*[,;，；]\s*")
_LETTER = re.compile(r"[^\W\d_]")
_ROW_CHARS = 1000  # A longer row is not searched for columns.


def count_in(cell: str) -> int | None:
    """Return the count in a cell, or None. A fraction that rounds to 0 is no count, as 0 has a meaning of its own."""
    if not NUMBER.fullmatch(cell):
        return None
    value = float(cell.replace(",", ""))
    return round(value) or (None if value else 0)


@dataclass
class Entries:
    """This collects the entries of one file, and the lines to warn of.

    Attributes:
        name: What messages call the file.
        found: The entries so far, in order.
        doubts: For each cause of a warning, the number and the text of the lines that had it.
    """

    name: str
    found: list[Fields] = field(default_factory=list)
    doubts: dict[str, list[tuple[int, str]]] = field(default_factory=dict)

    def add(self, word: str, count: int | None, tag: str | None, line: int) -> None:
        """Add an entry without any quotes around its word. A word that holds a space is skipped with a warning."""
        if len(word) > 2 and word[0] + word[-1] in ("''", "“”", "‘’") and word[1:-1].isalnum():
            word = word[1:-1]
        if len(parts := word.split()) > 1:
            self.skip_spaced(line, word)
        elif parts:
            self.found.append((parts[0], count, tag, line))

    def add_row(self, line: int, row: str) -> None:
        """Parse a line of a plain list, and add its entry if it has one. The commonest forms are tried first."""
        fields = row.split()
        if len(fields) == 3 and fields[1].isdecimal() and fields[2].isalpha() and fields[2].islower():
            if len(fields[1]) < 19 and fields[0].strip('",;') == fields[0]:
                return self.found.append((fields[0], int(fields[1]), fields[2], line))
        elif len(fields) == 1 and (fields[0].isalnum() or len(row) > _ROW_CHARS):
            return self.found.append((fields[0], None, None, line))
        elif len(fields) == 2 and fields[0].isalnum() and NUMBER.fullmatch(fields[1]):
            return self.found.append((fields[0], count_in(fields[1]), None, line))
        if not fields or COMMENT.match(row):
            return None
        if len(fields) == 1 and re.fullmatch(r"#[^#\d,;]{2,}", fields[0]):
            return self.doubt(line, row, "was read as a comment; give it a count if it is a word")
        if len(row) > _ROW_CHARS:
            return self.skip_spaced(line, row)
        row = _LATER_COMMENT.sub("", row.strip())
        row = _QUOTED_CELL.sub(lambda match: match[1].replace('""', '"'), row)
        if (entry := _delimited(row) or _spaced_columns(row)) is None:
            return self.skip_spaced(line, row)
        return self.add(*entry, line)

    def skip_spaced(self, line: int, text: str) -> None:
        """Note a line that is skipped because its entry holds a space."""
        self.doubt(line, text, "holds a space, which always ends a word, so it was skipped")

    def doubt(self, line: int, text: str, cause: str) -> None:
        """Note a line to warn of. ``cause`` goes on from the quoted text."""
        self.doubts.setdefault(cause, []).append((line, text.strip()[:41]))

    def warn(self) -> None:
        """Log one warning for each cause, with the first lines that had it."""
        for cause, rows in self.doubts.items():
            others = f"; {len(rows)} in all, also on lines " + ", ".join(str(line) for line, _ in rows[1:11])
            log.warning("%s:%d: %s %s%s", self.name, rows[0][0], quoted(rows[0][1]), cause, others * (len(rows) > 1))


def _delimited(row: str) -> tuple[str, int | None, str | None] | None:
    """Return the word, count and tag of a row such as ``云杉茶,30,n``, or None if the row is of another kind."""
    word, *cells = _DELIMITER.split(row)
    filled = [cell for cell in cells if cell]
    if not cells or not _LETTER.search(word) or re.search(r"\s\d+$", word):
        return None
    if word[-1].isdigit() and re.fullmatch(r",\d{3}", row[len(word) :]):  # 约1,250
        return None
    if not filled and row[len(word) :].strip() in ("，", "；"):
        return None
    if filled and not (NUMBER.fullmatch(filled[0]) or (KNOWN_TAG.fullmatch(filled[0]) and not word.isascii())):
        return None
    if not all(re.fullmatch(r"[\w.+]+", cell) for cell in filled):
        return None
    return word, *_count_and_tag(filled)


def _spaced_columns(row: str) -> tuple[str, int | None, str | None] | None:
    """Return the word, count and tag of a spaced row, or None if what follows the first word is more of the entry."""
    word, *columns = row.split() or [""]
    numbers = [column for column in columns if NUMBER.fullmatch(column)]
    tags = [column for column in columns if not NUMBER.fullmatch(column)]
    after_tab = row.partition("\t")[0].strip() == word
    after_count = len(columns) == 2 and columns[:1] == numbers and not word.isascii()
    are_tags = all(KNOWN_TAG.fullmatch(tag) or (not word.isascii() and _OWN_TAG.fullmatch(tag)) for tag in tags)
    if not (after_tab or after_count or (are_tags and len(tags) <= max(len(numbers), 1))):
        return None
    return word, *_count_and_tag(columns)


def _count_and_tag(cells: list[str]) -> tuple[int | None, str | None]:
    tag = next((cell for cell in cells if cell.isascii() and cell.isalpha()), None)
    return count_in(next(filter(NUMBER.fullmatch, cells), "")), tag
