"""Read a word list that is written as JSON."""

from collections.abc import Iterator
from typing import Any

from cws.corpus.formats.containers.fields import text_field
from cws.corpus.formats.containers.jsonl import checked, flattened, values
from cws.corpus.formats.containers.names import COUNT_NAMES, TAG_NAMES, WORD_NAMES, normalised
from cws.corpus.formats.entries import KNOWN_TAG, Entries, count_in
from cws.corpus.formats.shapes import is_native
from cws.corpus.formats.textfile import TextFile
from cws.corpus.formats.tokens import quoted


def read_json_words(file: TextFile, entries: Entries) -> None:
    """Add each record's word, count and tag to ``entries``."""
    records = [(line, record) for line, value in values(file) for record in _records(file, line, value)]
    fields: dict[str, list[str]] = {}
    for _, record in records[:200]:
        for name, value in record.items():
            if isinstance(value, str) and value:
                fields.setdefault(name, []).append(value)
    if records and not fields:
        raise file.error(records[0][0], "this record has no field that holds a word")
    names = list(fields)
    name = "" if not fields or "" in fields else names[text_field(file, names, list(fields.values()), file.column)]
    for line, record in records:
        if not isinstance(word := record.get(name), str):
            raise file.error(line, f"this record has no word in {quoted(name)}")
        count = next((count_in(str(record[each])) for each in record if normalised(each) in COUNT_NAMES), None)
        tag = next((record[each] for each in record if normalised(each) in TAG_NAMES), None)
        tag = checked(file, line, tag) if isinstance(tag, str) else None
        entries.add(checked(file, line, word), count, tag or None, line)


def _records(file: TextFile, line: int, value: Any, depth: int = 3) -> Iterator[dict[str, Any]]:
    """Yield a record for each entry in a JSON value. A word that has no field name goes under the key ``""``.

    The value may be objects, a list of words, ``[word, count, tag]``, or an object whose keys are the words.
    """
    if isinstance(value, str):
        yield {"": value}
    elif isinstance(value, dict) and any(
        is_native(str(key)) and normalised(str(key)) not in WORD_NAMES for key in value
    ):
        if (
            any(normalised(str(key)) in WORD_NAMES and isinstance(each, str) for key, each in value.items())
            and len(value) < 9
        ):
            yield flattened(value)
        else:
            yield from ({"": str(key)} | _details(each) for key, each in value.items())
    elif isinstance(value, dict):
        lists = [each for each in value.values() if isinstance(each, list | dict)]
        has_word = any(isinstance(each, str) and is_native(each) for each in value.values())
        yield from (
            _records(file, line, lists[0], depth - 1)
            if len(lists) == 1 and not has_word and depth
            else [flattened(value)]
        )
    elif isinstance(value, list | tuple) and depth:
        if 1 < len(value) <= 3 and isinstance(value[0], str) and len(details := _details(value[1:])) == len(value) - 1:
            yield {"": value[0]} | details
        else:
            yield from (record for each in value for record in _records(file, line, each, depth - 1))
    else:
        raise file.error(line, "this value is neither a word nor a record of one")


def _details(value: Any) -> dict[str, Any]:
    """Return the count and the tag that are found in the value that follows a word."""
    if isinstance(value, dict):
        return {name: each for name, each in flattened(value).items() if name}
    items = value if isinstance(value, list | tuple) else [value]
    details = {
        "count": next((item for item in items if isinstance(item, int | float)), None),
        "tag": next((item for item in items if isinstance(item, str) and KNOWN_TAG.fullmatch(item)), None),
    }
    return {name: each for name, each in details.items() if each is not None}
