"""Read a file that has a word on each line, perhaps with a tag.

A sentence ends at a blank line, or at ``EOS`` as MeCab and its kin print it.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, groupby

from cws.corpus.formats.shapes import NAMED_TAG, are_words, is_native, is_tag, share
from cws.corpus.formats.textfile import MOSTLY, Row, TextFile, tagged_row
from cws.corpus.formats.tokens import quoted

Word = tuple[int, str, str | None]  # a line number, a word, and its tag if it has one

END = "EOS"
_FINAL = frozenset("。！？")
_COMMENT = re.compile(r"# (?:[\w.]+ = |S-ID:|new(?:doc|par))")
# These lines hold the phrases of CaboCha and KNP, and the other readings of Juman.
_PARSE = re.compile(r"[*+] (?:\d+ )?-?\d+[DPAI]\b|@ \S+ \S+ \S+ ")


def fit(file: TextFile) -> float:
    """Return the share of the first lines that are a word, with a tag if most have one, or 0 if half or fewer are."""
    if len({len(_fields(row)) for row in file.sample[:40]}) > 8:  # Sentences vary in their number of words.
        return 0
    rows = _head(file)
    table = [_fields(row) for row in rows if row.strip() not in ("", END)]
    words = [fields[0] for fields in table]
    if not any(map(is_native, words)) or share(lambda fields: len(fields) == len(table[len(table) // 2]), table) < 0.7:
        return 0
    has_breaks = _has_breaks(rows, words)
    column = _tag_column(table)
    if column is None:
        bare = [re.sub(r"(?<=.)[/_][A-Za-z]+$", "", word[:100]) for word in words]
        are_sentences = not are_words(bare) or share(lambda word: re.search(r"\w[/|,\u200b]\w", word), bare) >= 0.2
        alone = share(lambda fields: len(fields) == 1, table)
        return alone if has_breaks and alone > 0.9 and not are_sentences else 0
    # A word list has tags too, so something else must show that this is running text.
    is_paired = len(table[0]) == 2 and 1 in map(len, words)
    has_tabs = all("\t" in row for row in rows if row.strip())
    is_running = has_breaks or (len(table) > 2 and (is_paired or has_tabs)) or "," in table[0][-1]
    tagged = share(lambda fields: len(fields) > column and is_tag(fields[column].partition(",")[0]), table)
    return tagged if is_running and tagged > MOSTLY and are_words(words) else 0


def mecab_fit(file: TextFile) -> float:
    """Return ``fit`` if ``EOS`` ends the sentences, and otherwise 0."""
    return fit(file) if any(row.strip() == END for _, row in file.head) else 0


def undo(file: TextFile, format: str) -> TextFile:
    """Put the words of each sentence on one line. ``format`` is ``vertical`` or ``mecab``."""
    return file.rewritten(sentences(_words(file, format)), format, words_are_split=True)


def _has_breaks(rows: list[str], words: list[str]) -> bool:
    """Return whether ``EOS``, blank lines or final punctuation divide the words into sentences."""
    runs = sum(filled for filled, _ in groupby(bool(row.strip()) for row in rows))
    if any(row.strip() == END for row in rows) or 1 < runs <= len(words) / 2:
        return True
    is_one_sentence = not rows[-1].strip() and 1 in map(len, words)
    return len(words) > 2 and (0 < share(_FINAL.__contains__, words) < 0.4 or is_one_sentence)


def _words(file: TextFile, format: str) -> Iterator[Word | None]:
    """Yield each word, and None where a sentence ends. If nothing else marks the ends, final punctuation does."""
    rows = _head(file)
    column = _tag_column([_fields(row) for row in rows if row.strip() not in ("", END)], format == "mecab")
    lacks_breaks = (
        format != "mecab" and len(rows) > 2 and all(row.strip() for row in "\n".join(rows).strip().split("\n"))
    )
    lacks_breaks = lacks_breaks and "\n\n" not in file.first_block.strip() and not file.first_block.endswith("\n\n")
    for line, row in file.rows():
        if not row.strip() or (format == "mecab" and row.strip() == END):
            yield None
        elif not (_COMMENT.match(row) or _PARSE.match(row)):
            word, *others = _fields(row)
            if column is not None and len(others) < column:
                raise file.error(line, f"{quoted(row.strip())} has no tag, as the other words have")
            if column is None and others and "\t" not in row and is_native(word):
                raise file.error(line, f"{quoted(row.strip())} is more than one word, and the other lines are one")
            if column is None:
                yield line, word if "\t" in row else row, None
            else:
                yield line, word, others[column - 1].partition(",")[0] or others[column - 1]
            if lacks_breaks and word in _FINAL:
                yield None


def sentences(words: Iterable[Word | None]) -> Iterator[Row]:
    """Yield the words between each None and the next as one row of rewritten text."""
    held: list[Word] = []
    for word in chain(words, [None]):
        if word is not None:
            held.append(word)
        elif held:
            tags = None if held[0][2] is None else [tag or "" for _, _, tag in held]
            yield held[0][0], tagged_row([text for _, text, _ in held], tags)
            held = []


def _head(file: TextFile) -> list[str]:
    """Return the starts of the first lines, without comments and parser output."""
    return [row[:300] for _, row in file.head if not (_COMMENT.match(row) or _PARSE.match(row))]


def _fields(row: str) -> list[str]:
    """Return a row's columns. The first is empty if the word is a space with a tag after it."""
    if "\t" in row.rstrip():
        return [field.strip() for field in row.rstrip().split("\t")]
    return [""] * (row.startswith("\u3000 ")) + row.split()


def _tag_column(table: list[list[str]], expected: bool = False) -> int | None:
    """Return the index of the first column of tags, if there is one. A reading or a lemma may come before it."""
    for test in (NAMED_TAG.fullmatch, is_tag):
        for column in range(1, min(max(map(len, table), default=0), 6)):
            cells = [fields[column].partition(",")[0] if len(fields) > column else "" for fields in table]
            if share(test, cells) > 0.5:
                has_counts = share(lambda fields: fields[1:2] and fields[1].isdigit(), table) > 0.5
                if column > 1 and test is is_tag and has_counts:
                    return None  # This is a word list.
                return column
    pairs = [fields[1] for fields in table if len(fields) == 2]
    return 1 if len(pairs) == len(table) and (expected or len(set(pairs)) * 4 < len(set(map(tuple, table)))) else None
