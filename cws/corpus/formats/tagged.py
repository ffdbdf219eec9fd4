"""Parse sentences of ``word/POS`` or ``word_POS``, one to a line."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.formats.positions import TAG, from_position_tags
from cws.corpus.formats.shapes import NATIVE
from cws.corpus.formats.textfile import CORPUS, TAG_MARK, TextFile
from cws.corpus.formats.tokens import Tokens, set_labels

SEPARATORS = {"slash": "/", "underscore": "_"}
# Later editions of the People's Daily corpus give the pinyin of a character that has several readings, as in 的{de5}.
READING = re.compile(rf"\{{(?<={NATIVE}\{{)(?:[a-zü:]{{1,7}}[0-5]){{1,8}}\}}")

_LONG_ROW_CHARS = 500  # A sample may have cut the last token of such a row in two.

# These match the line ids and phrase brackets of the People's Daily corpus.
_LINE_ID = re.compile(r"\n[^\S\n]*\d{8}-\d\d-\d{3}-\d{3}/m(?!\S)")
_PHRASE_END = re.compile(r"(/[A-Za-z]\w*)(?:[^\S\n]*\]/?[a-z]+(?<!/w)|\])+(?!\S)")
_PHRASE_START = re.compile(r"(?<!\S)\[+(?=[^\s/])")


def parse(file: TextFile, sign: str) -> Iterator[Corpus]:
    """Yield each block of a file in which ``sign`` stands between every word and its tag."""
    if _has_position_tags(file.sample, sign):
        # A single O anywhere in the file can make all its tags those of entities.
        yield _parse_block(file.text(), sign, file.name, 1, position_tags=True)
    else:
        for line, text in file.blocks():
            yield _parse_block(text, sign, file.name, line)


def readings_fit(file: TextFile) -> float:
    """Return 1 for a corpus that has readings such as that of ``的{de5}``. Only a few words have them."""
    return float(file.purpose is CORPUS and any("{" in text and READING.search(text) for _, text in file.blocks()))


def drop_readings(file: TextFile) -> TextFile:
    """Return a file of plain words without their readings."""
    return file.rewritten(((line, READING.sub("", row)) for line, row in file.rows()), "words with readings")


def _has_position_tags(rows: list[str], separator: str) -> bool:
    """Return whether the tags say where words or entities start, as in ``绿/B 茶/E``, and are not parts of speech."""
    tags: set[str] = set()
    for row in rows:
        tokens = row.split()[:-1] if len(row) > _LONG_ROW_CHARS else row.split()
        tags.update(token.rpartition(separator)[2] for token in tokens)
    if not all(map(TAG.fullmatch, tags)) or "B" not in {tag[:1].upper() for tag in tags}:
        return False
    return "O" in tags or all(len(token.rpartition(separator)[0]) <= 1 for row in rows for token in row.split())


def _parse_block(text: str, separator: str, path: str, first_line: int, position_tags: bool = False) -> Corpus:
    """Parse a block of lines. The tag follows a token's last separator, so a word may hold a separator or be one.

    Args:
        text: The lines, each ending in a line feed.
        separator: The character between a word and its tag.
        path: What messages call the file.
        first_line: The number of the block's first line.
        position_tags: Whether the tags are of the kind that ``_has_position_tags`` finds.
    """
    if separator != TAG_MARK and "{" in text:
        text = READING.sub("", text)
    if separator == "/":
        text = _without_peoples_daily_marks(text)
    tokens = Tokens.split(text, path, first_line)
    words, tags = _words_and_tags(tokens, separator)
    if position_tags and len(tokens):
        opens_sentence = np.diff(tokens.lines, prepend=-1) > 0
        return from_position_tags(words, tags, opens_sentence, is_space=np.zeros(len(tokens), bool))
    indices, names = tags.distinct()
    # An untagged 1/2 would pass for the word 1 with the tag 2.
    if separator != TAG_MARK and any(name[0].isdigit() for name in names):
        is_numeric = np.array([name[0].isdigit() for name in names])[indices]
        if not is_numeric.all():
            raise tokens.error(int(is_numeric.argmax()), "has a number in place of a tag; add its tag")
    return set_labels(words.to_corpus(tokens.line_starts()), indices, names, words.ends - words.starts)


def _words_and_tags(tokens: Tokens, separator: str) -> tuple[Tokens, Tokens]:
    """Split each token at its last separator. Raise ``InputError`` at the first that lacks a word or a tag."""
    separators = np.concatenate([[-1], np.flatnonzero(tokens.codes == ord(separator))])
    # For a token that has no separator, this finds an earlier one, or the -1.
    splits = separators[np.searchsorted(separators, tokens.ends) - 1]
    faulty = np.flatnonzero((splits <= tokens.starts) | (splits + 1 == tokens.ends))
    if len(faulty):
        token = faulty[0]
        if separator == TAG_MARK:
            cause = "has no tag, as other words have"
        elif tokens.starts[token] == splits[token] < tokens.ends[token] - 1:
            cause = f'has no word before "{separator}"'
        else:
            cause = f'has no tag after "{separator}"'
        raise tokens.error(token, f"{cause}; for plain words set data.format=words")
    return replace(tokens, ends=splits), replace(tokens, starts=splits + 1)


def _without_peoples_daily_marks(text: str) -> str:
    """Drop line ids, and the brackets of phrases such as ``[人民/n 大会堂/n]ns``, whose words stay."""
    if "-" in text:
        text = _LINE_ID.sub("\n", "\n" + text)[1:]
    if "]" not in text:
        return text
    lines = text.split("\n")
    for index, line in enumerate(lines):
        if "]" in line and _PHRASE_START.search(line):
            closed, phrases = _PHRASE_END.subn(r"\1", line)
            if phrases:
                lines[index] = _PHRASE_START.sub("", closed)
    return "\n".join(lines)
