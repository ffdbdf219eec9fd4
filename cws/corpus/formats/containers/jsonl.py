"""JSON lines, a whole JSON document, and lists as Python prints them."""

import ast
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from cws.corpus.formats.columns import TAG
from cws.corpus.formats.containers.fields import text_field
from cws.corpus.formats.containers.names import SEGMENTED_NAMES, TAG_NAMES, WORD_NAMES, normal
from cws.corpus.formats.shapes import are_words, is_tag, share
from cws.corpus.formats.textfile import TAG_MARK, Column, Row, TextFile, tagged_row
from cws.corpus.formats.tokens import quoted

Value = tuple[int, Any]  # with its line

_LOOK_AHEAD = 200  # records
_PRINTED_CHARS = 1_000_000  # Python's parser takes hundreds of bytes for each
_OPENING = re.compile(
    r"""\s*(?:\[\s*){0,3}\{\s*(?:"[^"\n]{1,200}"|'[^'\n]{1,200}')\s*:"""
    r"""|\s*(?:\[\s*|\((?='))(?:(?:\[|\(|pair\()\s*){0,3}u?(?:"(?! )|'(?! ))[^\n]*["']\s*[\]),\n]"""
    r"""|"[^"\n]*\\u[0-9a-fA-F]{4}"""
)
_NOTE = re.compile(r"\s*(?://|#)")
_PAIR = re.compile(r"(?<=[\[ ])pair(?=\(['\"])")  # as jieba prints a word and its tag
_BETWEEN = re.compile(r"[\s,]*")
_SURROGATE = re.compile("[\ud800-\udfff]")
_NOT_A_VALUE = object()


def json_fit(source: TextFile) -> float:
    """The share of the first lines that are values; 1 for a document that spans them."""
    rows = [row for _, row in source.head if row.strip() and not _NOTE.match(row)]
    if _is_document(rows):
        return 1
    opened = [row for row in rows if _OPENING.match(row[:2000] + '"]' * (len(row) > 2000))]
    is_json = any(_parsed(row) is not _NOT_A_VALUE or row.lstrip().startswith("{") for row in opened[:5])
    return is_json * len(opened) / max(len([row for row in rows if row.strip() != "[]"]), 1)


def values(source: TextFile) -> Iterator[Value]:
    """Each line's value, or each value of a document."""
    if not _is_document([row for _, row in source.head if row.strip() and not _NOTE.match(row)]):
        for line, row in source.rows():
            if row.strip() and not _NOTE.match(row):
                if (value := _parsed(row)) is _NOT_A_VALUE:
                    raise source.error(line, f"{quoted(row.strip())} is not valid JSON")
                yield line, value
        return
    text = "\n".join("" if _NOTE.match(row) else row for _, row in source.rows())
    line, position, decoder = source.first_line, 0, json.JSONDecoder(strict=False)
    while (start := _BETWEEN.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        line += text.count("\n", position, start)
        try:
            value, position = decoder.raw_decode(text, start)
        except (ValueError, RecursionError) as error:
            raise source.error(source.first_line + getattr(error, "lineno", 1) - 1, "this is not valid JSON") from None
        yield line, value
        line += text.count("\n", start, position)


def from_json(source: TextFile, wanted: Column) -> TextFile:
    """The text or the words of each record."""
    records = (record for line, value in values(source) for record in _records(source, line, value, wanted))
    first = list(islice(records, _LOOK_AHEAD))
    fields: dict[str, list[str]] = {}
    for _, record in first:
        for name, value in record.items():
            if text := _shown(value):
                fields.setdefault(name, []).append(text)
    if not fields:
        return source.rewritten([], "jsonl")
    name = "" if list(fields) == [""] else list(fields)[text_field(source, list(fields), list(fields.values()), wanted)]
    tags = _tag_field([record for _, record in first], name)
    if tags is None and (numbered := _numbered_places([record for _, record in first], name)):
        raise source.error(first[0][0], f"{quoted(numbered)} has a number for each character, not B, I, E or S")
    rows = (row for line, record in chain(first, records) for row in _rows(source, line, record, name, tags))
    step = "jsonl" + f", field {name}" * bool(name) + f", tags in {tags}" * bool(tags)
    lists = [record[name] for _, record in first if isinstance(record.get(name), list | tuple)]
    split = bool(lists) and (normal(name) in SEGMENTED_NAMES or are_words(_shown(lists[0]).split()))
    return source.rewritten(_alike(source, rows), step, split)


def _alike(source: TextFile, rows: Iterator[Row]) -> Iterator[Row]:
    kinds = set()
    for line, text in rows:
        kinds |= {TAG_MARK in text} if text.strip() else set()
        if len(kinds) > 1:
            raise source.error(line, "some records have tags and others have none")
        yield line, text


def flattened(record: dict[Any, Any], prefix: str = "", depth: int = 4) -> dict[str, Any]:
    """Nested fields under dotted names."""
    flat: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict) and depth:
            flat |= flattened(value, f"{prefix}{name}.", depth - 1)
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def checked(source: TextFile, line: int, text: str) -> str:
    """JSON can spell half of a character, which no text file can hold."""
    if found := _SURROGATE.search(text):
        raise source.error(line, f"{quoted(found[0])} is half of a character")
    return text


def _is_document(rows: list[str]) -> bool:
    start = "\n".join(row[:300] for row in rows[:8])
    opens = bool(_OPENING.match(start)) and rows[0].lstrip()[0] in "[{" and _parsed(rows[0]) is _NOT_A_VALUE
    return opens and (rows[0].rstrip()[-1] in "[{," or rows[0].lstrip()[:2] in ("[{", "[["))


def _parsed(row: str) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(row.strip().removesuffix(","), strict=False)
    if len(row) <= _PRINTED_CHARS and row.lstrip()[:1] in "[{(":
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.literal_eval(_PAIR.sub("", row.strip().removesuffix(",")))
    return _NOT_A_VALUE


def _records(source: TextFile, line: int, value: Any, wanted: Column, depth: int = 3) -> Iterator[tuple[int, dict]]:
    """An array of records, alone or as the only text in an object, stands for them. Other values get no name."""
    if isinstance(value, dict):
        flat = flattened(value)
        inner = [name for name, each in flat.items() if _is_listing(each)]
        outer = [each for name, each in flat.items() if name not in inner and not _shown(each).isascii()]
        if len(inner) != 1 or outer or not depth or (wanted in flat and wanted not in inner):
            yield line, flat
            return
        value = flat[inner[0]]
    if depth and _is_listing(value):
        for each in value:
            yield from _records(source, line, each, wanted, depth - 1)
    else:
        yield line, {"": value}


def _is_listing(value: Any) -> bool:
    """Whether it is a list of records, and not of words."""
    if not (isinstance(value, list) and value and all(isinstance(each, dict) for each in value)):
        return False
    words = [_word_and_tag(each) for each in value[:50]]
    has_tokens = any(isinstance(each, list) for each in value[0].values())
    return has_tokens or None in words or not are_words([each[0] for each in words if each])


def _word_and_tag(item: Any) -> tuple[str, str | None] | None:
    if isinstance(item, str | int | float) and not isinstance(item, bool):
        return str(item), None
    if isinstance(item, list | tuple) and len(item) == 2 and all(isinstance(each, str) for each in item):
        return item[0], item[1]
    if isinstance(item, dict):
        texts = {normal(str(name)): value for name, value in item.items() if isinstance(value, str)}
        word = next((value for name, value in texts.items() if name in WORD_NAMES or name in ("text", "orth")), None)
        return None if word is None else (word, next((texts[name] for name in texts if name in TAG_NAMES), None))
    return None


def _sentences(value: Any, of_words: bool, depth: int = 3) -> list[tuple[list[str], list[str] | None]] | None:
    """The words and tags of each sentence in a list; None if it holds something else."""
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


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return " ".join(word for words, _ in _sentences(value[:100], True) or [] for word in words)
    return value if isinstance(value, str) else ""


def _tag_field(records: list[dict], name: str) -> str | None:
    """A field with a tag for each word, or with a position for each character."""
    for other in dict.fromkeys(each for record in records for each in record if each != name):
        pairs = [(record[name], record.get(other)) for record in records if record.get(name)]
        if share(lambda pair: _are_tags_of(*pair), pairs) > 0.9:
            tags = [tag for pair in pairs if _are_tags_of(*pair) for tag in pair[1] or []]
            if normal(other.rpartition(".")[2]) in TAG_NAMES or all(map(TAG.fullmatch, tags)):
                return other
    return None


def _numbered_places(records: list[dict], name: str) -> str | None:
    """A field of tag numbers beside a list of characters, which would pass for words."""
    units = [unit for record in records if isinstance(record.get(name), list) for unit in record[name]]
    if len(units) < 4 or share(lambda unit: isinstance(unit, str) and len(unit) == 1, units) < 0.98:
        return None
    lists = (other for other, value in records[0].items() if isinstance(value, list) and other != name)
    return next((other for other in lists if normal(other) in {*TAG_NAMES, "label"}), None)


def _are_tags_of(units: Any, tags: Any) -> bool:
    if not (isinstance(units, list | str) and isinstance(tags, list) and all(isinstance(tag, str) for tag in tags)):
        return False
    if isinstance(units, str):
        return len(units.split()) == len(tags) or (len(units) == len(tags) and all(map(TAG.fullmatch, tags)))
    return len(units) == len(tags) and all(isinstance(unit, str) for unit in units)


def _rows(source: TextFile, line: int, record: dict, name: str, tags: str | None) -> Iterator[Row]:
    if name not in record:
        raise source.error(line, f"this record has no field {quoted(name)}" if name else "this record has no list")
    value = record[name]
    if not value:
        return
    if tags:
        if not _are_tags_of(value, record.get(tags)):
            raise source.error(line, f"{quoted(tags)} does not have one tag for each word")
        units = value.split() if isinstance(value, str) and len(value.split()) == len(record[tags]) else list(value)
        found: Any = [(units, record[tags])]
    elif isinstance(value, str):
        yield line, checked(source, line, value).replace("\r", "\n").lstrip("\ufeff")
        return
    elif (found := _sentences(value, normal(name) in SEGMENTED_NAMES)) is None:
        raise source.error(line, f"{quoted(name) if name else 'the value'} is neither text nor a list of words")
    for words, labels in found:
        checked(source, line, "".join(words + (labels or [])))
        yield line, tagged_row(words, labels)
