"""Which format a file is in. Each format says how well it fits, and ``TextFile.choose`` decides or refuses.

A file is undone in up to three steps, each of which leaves simpler text on the same lines: its container (a table, JSON
or markup), how its words are set apart, and how its tags are written. What is left is one of the few layouts that are
parsed as arrays, which is all that a plain file goes through.
"""

import re
from typing import NamedTuple

from cws.corpus.formats.columns import TAG
from cws.corpus.formats.conllu import WORD_ID, split_row
from cws.corpus.formats.containers.cells import best_table, from_table
from cws.corpus.formats.containers.jsonl import from_json, json_fit
from cws.corpus.formats.containers.markup import from_markup, markup_fit
from cws.corpus.formats.containers.tables import TABLE_FORMATS
from cws.corpus.formats.kytea import is_kytea
from cws.corpus.formats.separated import SIGNS, separated_fit, separated_rows
from cws.corpus.formats.shapes import is_native, share
from cws.corpus.formats.tagged import SEPARATORS
from cws.corpus.formats.tagstyles import TAG_STYLES, kytea_rows, other_sign, sinica_rows, tag_fits
from cws.corpus.formats.textfile import CORPUS, PARTIAL, TAG_MARK, Column, TextFile
from cws.corpus.formats.trees import tree_sentences, trees_fit
from cws.corpus.formats.vertical import sentences, vertical_fits, vertical_words
from cws.errors import InputError

CONTAINERS = ("jsonl", *TABLE_FORMATS, "markup")
_BY_LINE = ("conllu", "columns", "vertical", "mecab", "trees")
FORMATS = ("words", *TAG_STYLES, *_BY_LINE, *SIGNS, *CONTAINERS)


class Layout(NamedTuple):
    """Text that is ready to parse.

    Attributes:
        format: ``words``, ``conllu``, ``columns`` or a style of tags.
        sign: What stands between each word and its tag, in a style of tags.
    """

    source: TextFile
    format: str
    sign: str = ""

    def described(self, plain: str) -> str:
        last = [] if self.format == "words" or self.sign == TAG_MARK else [self.format]
        return ", then ".join([*self.source.steps, *last]) or plain


def find_layout(source: TextFile, format: str, column: Column) -> Layout:
    """Undo the formats of a file. One that the user names is not doubted, nor looked for in a table with no column."""
    wrapped = format in CONTAINERS or format == "auto" or column is not None
    if wrapped or (format != "words" and markup_fit(source)):
        source = unwrapped(source, format if format in CONTAINERS else "auto", column)
    return inner_layout(source, "auto" if format in CONTAINERS else format)


def inner_layout(source: TextFile, format: str) -> Layout:
    """Undo the formats of text that is in no container."""
    if TAG_MARK in source.start:
        return Layout(source, "tagged", TAG_MARK)
    if format == "auto" and not source.split:
        format = source.choose(_word_fits(source)) or "auto"
    if format in ("conllu", "columns"):
        return Layout(source, format)
    if format in SIGNS:
        source, format = source.rewritten(separated_rows(source, format), format, split=True), "auto"
    elif format == "trees":
        source = source.rewritten(tree_sentences(source), format)
    elif format in _BY_LINE:
        source, format = source.rewritten(sentences(vertical_words(source, format)), format, split=True), "auto"
    if TAG_MARK in source.start:
        return Layout(source, "tagged", TAG_MARK)
    if format == "auto":
        format = source.choose(_sure(source, tag_fits(source.sample))) or "words"
    if format in ("sinica", "kytea"):
        rows = sinica_rows(source) if format == "sinica" else kytea_rows(source)
        return Layout(source.rewritten(rows, format), "tagged", TAG_MARK)
    if format == "tagged":
        return Layout(source, format, other_sign(source.sample))
    return Layout(source, format if format in SEPARATORS else "words", SEPARATORS.get(format, ""))


def unwrapped(source: TextFile, format: str, column: Column) -> TextFile:
    """The text in a container, or the same source if it is in none."""
    if format == "auto" and source.first_row.startswith(("#", "1\t")) and _is_conllu(source.sample):
        return source
    fits = {"jsonl": json_fit(source), "markup": markup_fit(source)} if format == "auto" else {format: 1.0}
    table = None
    if format in TABLE_FORMATS or (format == "auto" and max(fits.values()) <= 0.5):
        fit, table = best_table(source, format, column)
        if table and format == "auto" and fit > 0.5 and (table.named or not any(_line_fits(source).values())):
            fits[table.format] = fit
    chosen = source.choose(fits)
    if chosen == "jsonl":
        return from_json(source, column)
    if chosen == "markup":
        return from_markup(source)
    if not (chosen and table):
        return source
    cells = from_table(source, table, column)
    return from_json(cells, None) if json_fit(cells) > 0.5 else cells  # as pandas writes a column of lists


def _line_fits(source: TextFile) -> dict[str, float]:
    """The formats that have a word or a character on each line."""
    if _is_conllu(source.sample):
        return {"conllu": 1}
    if _is_columns([row.split() for row in source.sample]):
        return {"columns": 1}
    return vertical_fits(source)


def _word_fits(source: TextFile) -> dict[str, float]:
    rows = source.sample
    if trees_fit(source):
        return {"trees": 1}
    by_line = not source.steps or source.steps == ("markup",)
    if by_line and any((fits := _line_fits(source)).values()):
        return fits
    if source.purpose is CORPUS and _is_other_table(rows):
        raise InputError(
            f"{source.name}: this looks like character tags in another layout; write each row as a character, a tab "
            "and its tag, or for plain words set data.format=words"
        )
    fits = {format: separated_fit(rows, format) for format in SIGNS}
    if not any(fits.values()):
        return fits
    if source.purpose is CORPUS and fits["bars"] and is_kytea(rows) and share(lambda row: "-" in row, rows) > 0.5:
        raise InputError(f"{source.name}: these are KyTea's partial labels; give them as data.partial")
    # A sign that comes before each tag separates no words.
    tagged = tag_fits(rows)
    fits["jieba"] *= max(tagged["slash"], tagged.get("kytea", 0)) <= 0.2 and max(fits["bars"], fits["commas"]) <= 0.5
    fits["bars"] *= source.purpose is not PARTIAL and tagged["tagged"] <= 0.5
    fits["commas"] *= source.purpose is CORPUS or all(row.lstrip().startswith("[") for row in rows)
    return _sure(source, fits)


def _sure(source: TextFile, fits: dict[str, float]) -> dict[str, float]:
    """Raw text may hold anything, so only a format that explains nearly all of it counts."""
    if source.purpose is CORPUS or not any(fits.values()):
        return fits
    text = "\n".join(source.sample)
    several = max(len(re.findall(r"[^\s/|,(]+", text)), len(text.split())) >= 2.5 * len(source.sample)
    return {format: fit * (fit >= 0.9 and several and is_native(text)) for format, fit in fits.items()}


def _is_conllu(rows: list[str]) -> bool:
    table = [split_row(row) for row in rows if not row.lstrip().startswith("#")]
    if not table:
        return any(re.match(r"# *(sent_id|text) *=", row) for row in rows)
    fitting = sum(
        bool(WORD_ID.fullmatch(fields[0].strip()))
        and len(fields) >= 4
        and ("_" in fields[2:] or (len(fields) == 10 and fields[6].isdigit()))
        for fields in table
    )
    return fitting >= len(table) / 2


def _is_columns(table: list[list[str]]) -> bool:
    fitting = [fields for fields in table if len(fields) > 1 and TAG.fullmatch(fields[-1])]
    fitting = [fields for fields in fitting if not fields[-1].endswith("_CLS")]  # LST20's words, with their clauses
    # Two lines of words, such as "维生素 B" and "维生素 E", are no table.
    plain = any(len(fields[0]) == 1 or len(fields[-1]) > 1 for fields in fitting)
    # Nor are sentences that end in a letter.
    worded = [fields for fields in fitting if sum(map(is_native, fields[1:-1])) > 1]
    if len(worded) > len(fitting) / 2 and (len(worded) < 10 or len(set(map(len, worded))) > 2):
        return False
    return len(fitting) > len(table) / 2 and (plain or len(fitting) >= 10)


def _is_other_table(rows: list[str]) -> bool:
    """Character tags with commas, quotes or columns in another order, which would pass for words."""
    table = [re.findall(r'[^\s,;"]+', row) if len(row) < 60 else [] for row in rows]
    fitting = sum(
        2 <= len(fields) <= 4 and 1 in map(len, fields) and any(map(TAG.fullmatch, fields)) for fields in table
    )
    return fitting >= max(0.9 * len(table), 10)
