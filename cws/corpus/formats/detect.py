"""Which format a segmented file is in, by what most of it looks like: a few odd tokens change nothing."""

import logging
import re

from cws.corpus.formats.columns import TAG
from cws.corpus.formats.conllu import WORD_ID, split_row
from cws.corpus.formats.tagged import SEPARATORS
from cws.errors import InputError

log = logging.getLogger(__name__)

FORMATS = ("words", "slash", "underscore", "conllu", "columns")
_SAMPLE_CHARS = 30_000
_LATIN_TAG = re.compile(r"-?[A-Za-z][A-Za-z0-9$:+-]{0,15}(?:\]\w*)*|[,.:$#`'()]{1,2}")


def detect_format(blocks: list[str], path: str) -> str:
    """The format of a file, given as blocks of whole lines."""
    share = _SAMPLE_CHARS // min(len(blocks), 16)
    rows = [row for block in blocks[:: -(-len(blocks) // 16)] for row in _sample(block, share)]
    if _is_conllu(rows):
        return "conllu"
    if _is_columns([row.split() for row in rows]):
        return "columns"
    if _is_other_table(rows):
        raise InputError(
            f"{path}: this looks like character tags in another layout; write each row as a character, a tab and "
            "its tag, or for plain words set data.format=words"
        )
    tokens = [token for row in rows for token in row.split()]
    tagged, format = max((_count_tagged(tokens, separator), format) for format, separator in SEPARATORS.items())
    if tagged > len(tokens) / 2:
        return format
    if tagged > len(tokens) / 5:
        message = '%s: read as plain words, though many look like "word%sTAG"; set data.format to say which'
        log.warning(message, path, SEPARATORS[format])
    return "words"


def _sample(block: str, chars: int) -> list[str]:
    """Evenly spaced lines that are not blank, of about ``chars`` characters in all."""
    rows = block.split("\n")
    step = max(1, min(len(block) // chars, len(rows) // 20))
    return [row[:chars] for row in rows[::step] if row.strip()] or [row[:chars] for row in rows if row.strip()][:20]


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
    # Two lines of words, such as "维生素 B" and "维生素 E", are no table.
    plain = any(len(fields[0]) == 1 or len(fields[-1]) > 1 for fields in fitting)
    return len(fitting) > len(table) / 2 and (plain or len(fitting) >= 10)


def _is_other_table(rows: list[str]) -> bool:
    """Character tags with commas, quotes or columns in another order, which would pass for words."""
    table = [re.findall(r'[^\s,;"]+', row) for row in rows]
    fitting = sum(
        2 <= len(fields) <= 4 and 1 in map(len, fields) and any(map(TAG.fullmatch, fields)) for fields in table
    )
    return fitting >= max(0.9 * len(table), 10)


def _count_tagged(tokens: list[str], separator: str) -> int:
    parts = [token.rpartition(separator) for token in tokens if "://" not in token]
    tags = [tag for word, _, tag in parts if word and tag]
    # Tags in other scripts, such as 名詞, give themselves away by being few.
    others = [tag for tag in tags if not tag.isascii() and not tag[0].isdigit()]
    repeated = len(others) if len(set(others)) <= 0.8 * len(others) else 0
    return sum(bool(_LATIN_TAG.fullmatch(tag)) for tag in tags) + repeated
