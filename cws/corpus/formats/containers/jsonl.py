"""Take the text out of JSON lines, a whole JSON document, or lists as Python prints them."""

import ast
import json
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from cws.corpus.formats.containers.fields import text_field
from cws.corpus.formats.containers.names import SEGMENTED_NAMES, SENTENCE_NAMES, TAG_NAMES, WORD_NAMES, normalised
from cws.corpus.formats.positions import TAG
from cws.corpus.formats.shapes import are_words, is_tag, share
from cws.corpus.formats.textfile import MOSTLY, TAG_MARK, Column, Row, TextFile, tagged_row
from cws.corpus.formats.tokens import quoted

Value = tuple[int, Any]  # a line number, and the JSON value that starts there

_LOOK_AHEAD = 200  # records
_PRINTED_CHARS = 1_000_000  # Python's parser takes hundreds of bytes for each character.
_OPENING = re.compile(
    r"""\s*(?:\[\s*){0,3}\{\s*(?:"[^"\n]{1,200}"|'[^'\n]{1,200}')\s*:"""
    r"""|\s*(?:(?:array\()?\[\s*|\((?='))(?:(?:\[|\(|pair\(|np\.str_\()\s*){0,3}"""
    r"""u?(?:"(?! )|'(?! ))[^\n]*["']\s*[\]),\n]"""
    r"""|"[^"\n]*\\u[0-9a-fA-F]{4}"""
)
_NOTE = re.compile(r"\s*(?://|#)")
_PAIR = re.compile(r"(?<=[\[ ])pair(?=\(['\"])")  # as jieba prints a word and its tag
_STRING = r"""u?(?:'(?>(?:[^'\\]++|\\.)*)'?|"(?>(?:[^"\\]++|\\.)*)"?)"""  # One that never closes runs to the end.
# This matches a printed string, and the comma or colon after it if there is one. NumPy prints none.
_PRINTED_ITEM = re.compile(rf"(?:np\.str_\((?P<wrapped>{_STRING})\)|(?P<bare>{_STRING}))(?P<next>\s*[:,])?")
_ARRAY = re.compile(r"array\((\[.*\])(?:,\s*dtype=[^()]*)?\)")
_PRINTED_LIST = re.compile(r"""\s*(?:array\()?\[(?:np\.str_\()?u?["']""")
_WRAPPED = re.compile(r"""\s+(?:u?["']|\.\.\.|dtype=|np\.str_)""")
_BETWEEN = re.compile(r"[\s,]*")
_SURROGATE = re.compile("[\ud800-\udfff]")
_NOT_A_VALUE = object()


def fit(file: TextFile) -> float:
    """Return the share of the first lines that are JSON values, or 1 if one document spans them."""
    rows = [row for _, row in _value_rows(file.head)]
    if _is_document(rows):
        return 1
    if file.first_row.isascii() and normalised(file.first_row) in SEGMENTED_NAMES | SENTENCE_NAMES:
        return 0  # This is the header of a table with a list in each cell.
    opened = [row for row in rows if _OPENING.match(row[:2000] + '"]' * (len(row) > 2000))]
    is_json = any(_parsed(row) is not _NOT_A_VALUE or row.lstrip().startswith("{") for row in opened[:5])
    return is_json * len(opened) / max(len([row for row in rows if row.strip() != "[]"]), 1)


def values(file: TextFile) -> Iterator[Value]:
    """Yield each line's value, or each top-level value of a document, with its line number."""
    if not _is_document([row for _, row in _value_rows(file.head)]):
        for line, row in _value_rows(file.rows()):
            if (value := _parsed(row)) is _NOT_A_VALUE:
                is_shortened = "..." in re.sub(_STRING, "", row[:_PRINTED_CHARS])
                cause = 'has "..." in place of some words' if is_shortened else "is not valid JSON"
                raise file.error(line, f"{quoted(row.strip())} {cause}")
            yield line, value
        return
    text = "\n".join("" if _NOTE.match(row) else row for _, row in file.rows())
    line = file.first_line
    position = 0
    decoder = json.JSONDecoder(strict=False)
    while (start := _BETWEEN.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        line += text.count("\n", position, start)
        try:
            value, position = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            raise file.error(file.first_line + getattr(error, "lineno", 1) - 1, "this is not valid JSON") from None
        yield line, value
        line += text.count("\n", start, position)


def undo(file: TextFile) -> TextFile:
    """Return the text or the words of each record as a file of their own."""
    wanted = file.column
    records = (record for line, value in values(file) for record in _records(file, line, value, wanted))
    first_records = list(islice(records, _LOOK_AHEAD))
    fields: dict[str, list[str]] = {}
    for _, record in first_records:
        for name, value in record.items():
            if text := _as_text(value):
                fields.setdefault(name, []).append(text)
    if not fields:
        return file.rewritten([], "jsonl")
    name = "" if list(fields) == [""] else list(fields)[text_field(file, list(fields), list(fields.values()), wanted)]
    tags = _tag_field([record for _, record in first_records], name)
    if tags is None and (numbered := _numbered_tag_field([record for _, record in first_records], name)):
        raise file.error(first_records[0][0], f"{quoted(numbered)} has a number for each character, not B, I, E or S")
    rows = (row for line, record in chain(first_records, records) for row in _rows(file, line, record, name, tags))
    step = "jsonl" + f", field {name}" * bool(name) + f", tags in {tags}" * bool(tags)
    lists = [record[name] for _, record in first_records if isinstance(record.get(name), list | tuple)]
    words_are_split = bool(lists) and (normalised(name) in SEGMENTED_NAMES or are_words(_as_text(lists[0]).split()))
    texts = file.rewritten(_all_tagged_or_none(file, rows), step, words_are_split)
    holds_lists = not lists and _PRINTED_LIST.match(texts.first_row) and fit(texts) > MOSTLY
    return undo(texts) if holds_lists else texts


def _all_tagged_or_none(file: TextFile, rows: Iterator[Row]) -> Iterator[Row]:
    """Pass the rows on, and raise ``InputError`` once some have had tags and others none."""
    kinds = set()
    for line, text in rows:
        kinds |= {TAG_MARK in text} if text.strip() else set()
        if len(kinds) > 1:
            raise file.error(line, "some records have tags and others have none")
        yield line, text


def flattened(record: dict[Any, Any], prefix: str = "", depth: int = 4) -> dict[str, Any]:
    """Return a record with its nested fields under dotted names."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict) and depth:
            flat |= flattened(value, f"{prefix}{name}.", depth - 1)
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def checked(file: TextFile, line: int, text: str) -> str:
    """Return the text, unless it holds half of a surrogate pair. JSON can spell one, but no text file can hold it."""
    if found := _SURROGATE.search(text):
        raise file.error(line, f"{quoted(found[0])} is half of a character")
    return text


def _value_rows(rows: Iterable[Row]) -> Iterator[Row]:
    """Yield the lines that are neither blank nor comments. A list that NumPy or pprint has wrapped becomes one line."""
    first_line = 0
    held: list[str] = []
    for line, row in rows:
        if not row.strip() or _NOTE.match(row):
            continue
        if not (held and _WRAPPED.match(row) and _PRINTED_LIST.match(held[0]) and not held[-1].rstrip().endswith("]")):
            if held:
                yield first_line, "".join(held)
            first_line = line
            held = []
        held.append(row)
    if held:
        yield first_line, "".join(held)


def _as_python(row: str) -> str:
    """Rewrite what NumPy prints as a plain list. Python would join the words of ``['我' '喝']`` into one."""
    array = _ARRAY.fullmatch(row)
    return _PRINTED_ITEM.sub(_with_comma, array[1] if array else row)


def _with_comma(item: re.Match[str]) -> str:
    return (item["wrapped"] or item["bare"]) + (item["next"] or ",")


def _is_document(rows: list[str]) -> bool:
    """Return whether the first row opens a value that goes on over the next rows."""
    start = "\n".join(row[:300] for row in rows[:8])
    opens = bool(_OPENING.match(start)) and rows[0].lstrip()[0] in "[{" and _parsed(rows[0]) is _NOT_A_VALUE
    return opens and (rows[0].rstrip()[-1] in "[{," or rows[0].lstrip()[:2] in ("[{", "[["))


def _parsed(row: str) -> Any:
    """Return the value on a line of JSON or of printed Python, or ``_NOT_A_VALUE``."""
    with suppress(ValueError, RecursionError):
        return json.loads(row.strip().removesuffix(","), strict=False)
    if len(row) <= _PRINTED_CHARS and row.lstrip().startswith(("[", "{", "(", "array(")):
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            value = ast.literal_eval(_as_python(_PAIR.sub("", row.strip().removesuffix(","))))
            return _NOT_A_VALUE if isinstance(value, list) and ... in value else value
    return _NOT_A_VALUE


def _records(file: TextFile, line: int, value: Any, wanted: Column, depth: int = 3) -> Iterator[tuple[int, dict]]:
    """Yield the flattened records in a value.

    An array of records stands for those records, whether it is alone or is the only text in an object. A value that is
    not an object becomes a record with the one key ``""``.
    """
    if isinstance(value, dict):
        flat = flattened(value)
        inner = [name for name, each in flat.items() if _is_record_list(each)]
        outer = [each for name, each in flat.items() if name not in inner and not _as_text(each).isascii()]
        if len(inner) != 1 or outer or not depth or (wanted in flat and wanted not in inner):
            yield line, flat
            return
        value = flat[inner[0]]
    if depth and _is_record_list(value):
        for each in value:
            yield from _records(file, line, each, wanted, depth - 1)
    else:
        yield line, {"": value}


def _is_record_list(value: Any) -> bool:
    """Return whether the value is a list of records, and not a list of words."""
    if not (isinstance(value, list) and value and all(isinstance(each, dict) for each in value)):
        return False
    words = [_word_and_tag(each) for each in value[:50]]
    has_tokens = any(isinstance(each, list) for each in value[0].values())
    return has_tokens or None in words or not are_words([each[0] for each in words if each])


def _word_and_tag(item: Any) -> tuple[str, str | None] | None:
    """Return the word and any tag of a list's item, which may be a scalar, a pair or an object. Else return None."""
    if isinstance(item, str | int | float) and not isinstance(item, bool):
        return str(item), None
    if isinstance(item, list | tuple) and len(item) == 2 and all(isinstance(each, str) for each in item):
        return item[0], item[1]
    if isinstance(item, dict):
        texts = {normalised(str(name)): value for name, value in item.items() if isinstance(value, str)}
        word = next((value for name, value in texts.items() if name in WORD_NAMES or name in ("text", "orth")), None)
        return None if word is None else (word, next((texts[name] for name in texts if name in TAG_NAMES), None))
    return None


def _sentences(value: Any, of_words: bool, depth: int = 3) -> list[tuple[list[str], list[str] | None]] | None:
    """Return the words and tags of each sentence in a list, or None if the list holds something else."""
    if not isinstance(value, list | tuple) or not depth:
        return None
    pairs = [pair for pair in map(_word_and_tag, value) if pair]
    tags = [tag for _, tag in pairs if tag is not None]
    if len(pairs) == len(value) and (not tags or isinstance(value[0], dict) or share(is_tag, tags) > 0.5):
        words = [word for word, _ in pairs]
        if not (tags or of_words or len(words) < 2 or are_words(words)):
            return [([word], None) for word in words]
        return [(words, [tag or "_" for _, tag in pairs] if tags else None)]
    inner = [_sentences(each, True, depth - 1) for each in value]
    return None if None in inner else [sentence for each in inner for sentence in each or []]


def _as_text(value: Any) -> str:
    """Return a field's value as text to judge it by. It is empty for a value that holds no text."""
    if isinstance(value, list | tuple):
        return " ".join(word for words, _ in _sentences(value[:100], True) or [] for word in words)
    return value if isinstance(value, str) else ""


def _tag_field(records: list[dict], name: str) -> str | None:
    """Return the field that has a tag for each word of the field ``name``, or a position tag for each character."""
    for other in dict.fromkeys(each for record in records for each in record if each != name):
        pairs = [(record[name], record.get(other)) for record in records if record.get(name)]
        if share(lambda pair: _are_tags_of(*pair), pairs) > 0.9:
            tags = [tag for pair in pairs if _are_tags_of(*pair) for tag in pair[1] or []]
            if normalised(other.rpartition(".")[2]) in TAG_NAMES or all(map(TAG.fullmatch, tags)):
                return other
    return None


def _numbered_tag_field(records: list[dict], name: str) -> str | None:
    """Return a field of numbered tags that stands beside a list of characters, which would pass for words."""
    units = [unit for record in records if isinstance(record.get(name), list) for unit in record[name]]
    if len(units) < 4 or share(lambda unit: isinstance(unit, str) and len(unit) == 1, units) < 0.98:
        return None
    lists = (other for other, value in records[0].items() if isinstance(value, list) and other != name)
    return next((other for other in lists if normalised(other) in {*TAG_NAMES, "label"}), None)


def _are_tags_of(units: Any, tags: Any) -> bool:
    """Return whether ``tags`` is a list with one string for each word or character of ``units``."""
    if not (isinstance(units, list | str) and isinstance(tags, list) and all(isinstance(tag, str) for tag in tags)):
        return False
    if isinstance(units, str):
        return len(units.split()) == len(tags) or (len(units) == len(tags) and all(map(TAG.fullmatch, tags)))
    return len(units) == len(tags) and all(isinstance(unit, str) for unit in units)


def _rows(file: TextFile, line: int, record: dict, name: str, tags: str | None) -> Iterator[Row]:
    """Yield the sentences in a record's field ``name`` as rewritten text, with the tags in its field ``tags``."""
    if name not in record:
        raise file.error(line, f"this record has no field {quoted(name)}" if name else "this record has no list")
    value = record[name]
    if not value:
        return
    if tags:
        if not _are_tags_of(value, record.get(tags)):
            raise file.error(line, f"{quoted(tags)} does not have one tag for each word")
        units = value.split() if isinstance(value, str) and len(value.split()) == len(record[tags]) else list(value)
        found: Any = [(units, record[tags])]
    elif isinstance(value, str):
        yield line, checked(file, line, value).replace("\r", "\n").lstrip("\ufeff")
        return
    elif (found := _sentences(value, normalised(name) in SEGMENTED_NAMES)) is None:
        raise file.error(line, f"{quoted(name) if name else 'the value'} is neither text nor a list of words")
    for words, labels in found:
        checked(file, line, "".join(words + (labels or [])))
        yield line, tagged_row(words, labels)
