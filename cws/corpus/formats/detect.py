"""Find out which format a file is in. Each format says how well it fits, and ``TextFile.choose`` decides.

A file is undone in up to three steps, each of which leaves simpler text on the same lines: its container (a table, JSON
or markup), the way that its words are set apart, and the way that its tags are written. What is left is one of the few
layouts that are parsed as arrays. A plain file needs none of the steps.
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
_MULTILINE_FORMATS = ("conllu", "columns", "vertical", "mecab", "trees")
FORMATS = ("words", *TAG_STYLES, *_MULTILINE_FORMATS, *SIGNS, *CONTAINERS)


class Layout(NamedTuple):
    """A layout is text that is ready to parse, with the format that it is left in.

    Attributes:
        file: The text.
        format: ``words``, ``conllu``, ``columns`` or a style of tags.
        sign: What stands between each word and its tag, in a style of tags.
    """

    file: TextFile
    format: str
    sign: str = ""

    def described(self, plain: str) -> str:
        """Return the steps and the format as users are told of them, or ``plain`` if there is nothing to tell."""
        last = [] if self.format == "words" or self.sign == TAG_MARK else [self.format]
        return ", then ".join([*self.file.steps, *last]) or plain


def find_layout(file: TextFile, format: str, column: Column) -> Layout:
    """Undo all the formats of a file.

    A format that the user names is not doubted. It is looked for inside a table only if the column is named too.
    """
    wrapped = format in CONTAINERS or format == "auto" or column is not None
    if wrapped or (format != "words" and markup_fit(file)):
        file = unwrapped(file, format if format in CONTAINERS else "auto", column)
    return inner_layout(file, "auto" if format in CONTAINERS else format)


def inner_layout(file: TextFile, format: str) -> Layout:
    """Undo the formats of text that is in no container."""
    if TAG_MARK in file.first_block:
        return Layout(file, "tagged", TAG_MARK)
    if format == "auto" and not file.words_are_split:
        format = file.choose(_word_fits(file)) or "auto"
    if format in ("conllu", "columns"):
        return Layout(file, format)
    if format in SIGNS:
        file = file.rewritten(separated_rows(file, format), format, words_are_split=True)
        format = "auto"
    elif format == "trees":
        file = file.rewritten(tree_sentences(file), format)
    elif format in _MULTILINE_FORMATS:
        file = file.rewritten(sentences(vertical_words(file, format)), format, words_are_split=True)
        format = "auto"
    if TAG_MARK in file.first_block:
        return Layout(file, "tagged", TAG_MARK)
    if format == "auto":
        format = file.choose(_convincing_fits(file, tag_fits(file.sample))) or "words"
    if format in ("sinica", "kytea"):
        rows = sinica_rows(file) if format == "sinica" else kytea_rows(file)
        return Layout(file.rewritten(rows, format), "tagged", TAG_MARK)
    if format == "tagged":
        return Layout(file, format, other_sign(file.sample))
    return Layout(file, format if format in SEPARATORS else "words", SEPARATORS.get(format, ""))


def unwrapped(file: TextFile, format: str, column: Column) -> TextFile:
    """Return the text inside a table, JSON or markup, or the same file if it is none of those."""
    if format == "auto" and file.first_row.startswith(("#", "1\t")) and _is_conllu(file.sample):
        return file
    fits = {"jsonl": json_fit(file), "markup": markup_fit(file)} if format == "auto" else {format: 1.0}
    table = None
    if format in TABLE_FORMATS or (format == "auto" and max(fits.values()) <= 0.5):
        fit, table = best_table(file, format, column)
        if table and format == "auto" and fit > 0.5 and (table.has_known_names or not any(_line_fits(file).values())):
            fits[table.format] = fit
    chosen = file.choose(fits)
    if chosen == "jsonl":
        return from_json(file, column)
    if chosen == "markup":
        return from_markup(file)
    if not (chosen and table):
        return file
    cells = from_table(file, table, column)
    return from_json(cells, None) if json_fit(cells) > 0.5 else cells  # pandas writes lists into cells so.


def _line_fits(file: TextFile) -> dict[str, float]:
    """Return the fits of the formats that have a word or a character on each line."""
    if _is_conllu(file.sample):
        return {"conllu": 1}
    if _is_columns([row.split() for row in file.sample]):
        return {"columns": 1}
    return vertical_fits(file)


def _word_fits(file: TextFile) -> dict[str, float]:
    """Return the fits of the formats that set words apart by something other than spaces."""
    rows = file.sample
    if trees_fit(file):
        return {"trees": 1}
    may_be_multiline = not file.steps or file.steps == ("markup",)
    if may_be_multiline and any((fits := _line_fits(file)).values()):
        return fits
    if file.purpose is CORPUS and _is_other_table(rows):
        raise InputError(
            f"{file.name}: this looks like character tags in another layout; write each row as a character, a tab "
            "and its tag, or for plain words set data.format=words"
        )
    fits = {format: separated_fit(rows, format) for format in SIGNS}
    if not any(fits.values()):
        return fits
    if file.purpose is CORPUS and fits["bars"] and is_kytea(rows) and share(lambda row: "-" in row, rows) > 0.5:
        raise InputError(f"{file.name}: these are KyTea's partial labels; give them as data.partial")
    # A sign that comes before each tag separates no words.
    tag_style_fits = tag_fits(rows)
    fits["jieba"] *= (
        max(tag_style_fits["slash"], tag_style_fits.get("kytea", 0)) <= 0.2 and max(fits["bars"], fits["commas"]) <= 0.5
    )
    fits["bars"] *= file.purpose is not PARTIAL and tag_style_fits["tagged"] <= 0.5
    fits["commas"] *= file.purpose is CORPUS or all(row.lstrip().startswith("[") for row in rows)
    return _convincing_fits(file, fits)


def _convincing_fits(file: TextFile, fits: dict[str, float]) -> dict[str, float]:
    """Zero the fits that are not nearly perfect, unless the file is a corpus. Raw text may hold anything by chance."""
    if file.purpose is CORPUS or not any(fits.values()):
        return fits
    text = "\n".join(file.sample)
    has_several_words = max(len(re.findall(r"[^\s/|,(]+", text)), len(text.split())) >= 2.5 * len(file.sample)
    return {format: fit * (fit >= 0.9 and has_several_words and is_native(text)) for format, fit in fits.items()}


def _is_conllu(rows: list[str]) -> bool:
    """Return whether at least half of the rows that are not comments have a word id and CoNLL's columns."""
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
    """Return whether most rows end in a position tag, such as ``B`` or ``I-PER``."""
    fitting = [fields for fields in table if len(fields) > 1 and TAG.fullmatch(fields[-1])]
    fitting = [fields for fields in fitting if not fields[-1].endswith("_CLS")]  # Those are LST20's clause tags.
    # Two lines of words, such as "维生素 B" and "维生素 E", are no table.
    is_unmistakable = any(len(fields[0]) == 1 or len(fields[-1]) > 1 for fields in fitting)
    # Nor are sentences that end in a letter.
    sentence_like = [fields for fields in fitting if sum(map(is_native, fields[1:-1])) > 1]
    if len(sentence_like) > len(fitting) / 2 and (len(sentence_like) < 10 or len(set(map(len, sentence_like))) > 2):
        return False
    return len(fitting) > len(table) / 2 and (is_unmistakable or len(fitting) >= 10)


def _is_other_table(rows: list[str]) -> bool:
    """Return whether the rows are character tags with commas, quotes or another order of columns.

    No reader takes those, and they would otherwise pass for words.
    """
    table = [re.findall(r'[^\s,;"]+', row) if len(row) < 60 else [] for row in rows]
    fitting = sum(
        2 <= len(fields) <= 4 and 1 in map(len, fields) and any(map(TAG.fullmatch, fields)) for fields in table
    )
    return fitting >= max(0.9 * len(table), 10)
