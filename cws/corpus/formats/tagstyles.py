"""Recognise the ways to write a tag beside its word, and rewrite the rarer ones for ``tagged.parse``."""

import re
from collections.abc import Iterator

from cws.corpus.corpus import Corpus
from cws.corpus.formats import tagged
from cws.corpus.formats.shapes import LATIN_TAG, NAMED_TAG, is_native, share
from cws.corpus.formats.textfile import PARTLY, Row, TextFile, tagged_row
from cws.corpus.formats.tokens import quoted

SINICA_TAG = re.compile(r"[(（]([A-Za-z][\w+-]{0,30})[)）](?:\[[+-][^\]\s]{0,30}\]){0,4}", re.ASCII)
_SINICA_EXTRAS = re.compile(r"^\s*(?:\*{5,}\s*$|\d+\.\s)")  # the rule between two sentences, and a sentence's number
_JUDGED_TOKENS = 1000
_OTHER_SIGNS = "#|\\:"
_KYTEA_TOKEN = re.compile(r"(?:\\.|[^\s\\])+")
_KYTEA_FIELD = re.compile(r"(?:^|/)((?:\\.|[^\\/&])*)")


def sign_fit(file: TextFile, sign: str) -> float:
    """Return the share of the tokens that are a word, the sign and a tag in any script."""
    text = file.sample_text
    fit = _sign_fit(file, sign, any_script=_is_spaced(file))
    # Vietnamese joins the syllables of a word with underscores, as in học_sinh, but many of its words have only one.
    if sign == "_" and PARTLY < fit < 0.9 and not is_native(text):
        return fit if len(re.findall(r"_[A-Z]{2}", text)) > text.count("_") / 2 else 0
    return fit


def other_sign_fit(file: TextFile) -> float:
    """Return the share of the tokens that have a tag after one of the rarer signs, such as ``#``."""
    return 0 if file.sample_text.isascii() else max(_sign_fit(file, sign) for sign in _OTHER_SIGNS)


def parse_other_sign(file: TextFile) -> Iterator[Corpus]:
    """Parse a file whose tags follow whichever of the rarer signs fits it best."""
    return tagged.parse(file, max(_OTHER_SIGNS, key=lambda sign: _sign_fit(file, sign)))


def sinica_fit(file: TextFile) -> float:
    """Return the share of the tokens that end in a tag in brackets."""
    if file.sample_text.count("(") + file.sample_text.count("（") <= PARTLY * len(file.sample_tokens):
        return 0
    kept = [token for row in file.sample for token in _SINICA_EXTRAS.sub("", row).split()]
    return share(lambda token: token[-1] in ")）]" and SINICA_TAG.search(token, 1), kept)


def kytea_fit(file: TextFile) -> float:
    """Return the share of the tokens that are a word with several tags."""
    if file.sample_text.count("/") <= PARTLY * len(file.sample_tokens):
        return 0
    tokens = re.sub(r"\\.", "字", file.sample_text).split()
    is_spaced = _is_spaced(file)
    return sum(_is_kytea(token, is_spaced) for token in tokens if token.count("/") > 1) / max(len(tokens), 1)


def undo_sinica(file: TextFile) -> TextFile:
    return file.rewritten(_sinica_rows(file), "sinica")


def undo_kytea(file: TextFile) -> TextFile:
    return file.rewritten(_kytea_rows(file), "kytea")


def _is_spaced(file: TextFile) -> bool:
    """Return whether the lines have several tokens each."""
    return len(file.sample_tokens) > 1.5 * len(file.sample)


def _sinica_rows(file: TextFile) -> Iterator[Row]:
    """Rewrite lines of ``詞(Nh)``, as the Sinica corpus and CKIP have them."""
    for line, row in file.rows():
        *parts, rest = SINICA_TAG.split(_SINICA_EXTRAS.sub("", row))
        words = parts[::2]
        if rest.strip():
            raise file.error(line, f"{quoted(rest.split()[0])} has no tag in brackets")
        for word in words:
            if len(word.split()) > 1 and is_native(word):
                raise file.error(line, f"{quoted(word.split()[0])} has no tag in brackets")
        yield line, tagged_row(words, parts[1::2])


def _kytea_rows(file: TextFile) -> Iterator[Row]:
    """Rewrite KyTea's full annotation, such as ``語/名詞/ご``.

    The part of speech is the first tag, unless another is plainly one.
    """
    for line, row in file.rows():
        words = []
        tags = []
        for token in _KYTEA_TOKEN.findall(row) if "\\" in row else row.split():
            if "\\" in token or "&" in token[1:]:
                fields = [re.sub(r"\\(.)", r"\1", field) for field in _KYTEA_FIELD.findall(token)]
            else:
                fields = token.split("/")
            if len(fields) < 2 or not fields[0]:
                raise file.error(line, f'{quoted(token)} is not a word, then "/" and its tags')
            words.append(fields[0])
            tags.append(next(filter(NAMED_TAG.fullmatch, fields[1:]), fields[1]))
        yield line, tagged_row(words, tags)


def _sign_fit(file: TextFile, sign: str, any_script: bool = False) -> float:
    """Return the share of the tokens that are a word, the sign and a tag. ``any_script`` admits non-Latin tags."""
    tokens = file.sample_tokens
    if file.sample_text.count(sign) <= PARTLY * len(tokens):
        return 0
    tokens = tokens[:: len(tokens) // _JUDGED_TOKENS + 1]
    parts = [token.rpartition(sign) for token in tokens if "://" not in token]
    # In 我/用/iPhone the sign stands between words.
    tags = [tag for word, _, tag in parts if word and tag and not (sign in word and is_native(word))]
    non_latin = [tag for tag in tags if not tag.isascii() and not tag[0].isdigit()]
    # Tags in other scripts give themselves away by being few.
    are_few = any_script and len(set(non_latin)) <= 0.8 * len(non_latin)
    num_non_latin = len(non_latin) if are_few else sum(bool(NAMED_TAG.fullmatch(tag)) for tag in non_latin)
    return (sum(bool(LATIN_TAG.fullmatch(tag)) for tag in tags) + num_non_latin) / len(tokens)


def _is_kytea(token: str, spaced: bool) -> bool:
    """Return whether a token is a word with several tags. ``spaced`` says that lines have several tokens."""
    word, *tags = token.split("/")
    if not word or not 2 <= len(tags) <= 5 or not all(tags):
        return False
    return bool(
        NAMED_TAG.fullmatch(tags[0])
        or (spaced and (any(map(NAMED_TAG.fullmatch, tags)) or (not word.isascii() and LATIN_TAG.fullmatch(tags[0]))))
    )
