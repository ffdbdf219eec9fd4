"""Write a segmented ``Corpus`` as text, in any format that ``read_corpus`` reads."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from itertools import pairwise

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.containers.tables import with_formula_guard
from cws.corpus.formats.registry import FORMATS
from cws.corpus.formats.separated import BEST_MARKUP
from cws.corpus.formats.tagged import READING, SEPARATORS
from cws.corpus.formats.tagstyles import SINICA_TAG
from cws.corpus.formats.tokens import quoted
from cws.errors import InputError

_Sentence = list[tuple[str, str]]  # It holds each word with its label, which is empty if the corpus has none.

KEEP_TAGS = tuple(format for format in FORMATS if format not in ("words", "bars", "jieba", "commas", "zwsp"))
_TAG_SIGNS = SEPARATORS | {"tagged": "#"}
_NEED_TAGS = (*_TAG_SIGNS, "sinica", "kytea", "trees")
_UNIVERSAL_TAGS = frozenset(
    "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X _".split()  # noqa: SIM905
)

# These patterns find the words and the tags that each format's reader would not give back as they were.
_LOST_WORDS = {
    "bars": rf"\|.|.\||{BEST_MARKUP.pattern}",
    "jieba": "./$",
    "commas": ".[,;]$",
    "zwsp": "\u200b",
    "sinica": SINICA_TAG.pattern,
    "trees": r"[()].|.[()]|^-[LR][RCS]B-$",
    "mecab": "^EOS$",
    "columns": "-DOCSTART-",
} | dict.fromkeys(_TAG_SIGNS, READING.pattern)
_LOST_TAGS = {
    "sinica": r"(?a)^(?![A-Za-z][\w+-]{0,30}$)",
    "trees": r"[()]|^-NONE-$",
    "vertical": ".,|,.",
    "mecab": ".,|,.",
    "markup": "/",
} | {format: re.escape(sign) for format, sign in _TAG_SIGNS.items()}


def format_corpus(corpus: Corpus, format: str) -> list[str]:
    """Return one string for each sentence. Write ``header`` first, and a line feed after each string.

    In a format with a word or a character on each line, the string ends in a line feed of its own, which makes the
    blank line between sentences. A word or a tag that the format cannot hold is an ``InputError``.

    Example:
        >>> format_corpus(Corpus.from_words([["喝", "绿茶"]]), "jieba")
        ['喝/ 绿茶']
    """
    if format == "words":
        return [" ".join(words) for words in corpus.sentences()]
    if format not in FORMATS:
        raise InputError(f'unknown format "{format}"; use {", ".join(FORMATS)}')
    if corpus.labels is None and format in _NEED_TAGS:
        raise InputError(f"the {format} format needs parts of speech, and there are none; use words")
    if format in _LOST_WORDS:
        _refuse_loss(format, "word", _LOST_WORDS[format], dict.fromkeys(corpus.words()))
    if format in _LOST_TAGS:
        _refuse_loss(format, "tag", _LOST_TAGS[format], corpus.label_names)
    sentences = _labelled_sentences(corpus)
    if format == "conllu":
        numbered = enumerate(zip(sentences, _spaces_between_words(corpus), strict=True), 1)
        return [conllu_sentence(words, number, corpus.label_names, spaced) for number, (words, spaced) in numbered]
    if format == "columns":
        return [_character_lines(sentence, entities=OUTSIDE in corpus.label_names) for sentence in sentences]
    if format in _TAG_SIGNS:
        return [" ".join(map(_TAG_SIGNS[format].join, sentence)) for sentence in sentences]
    return list(map(_WRITERS[format], sentences))


def header(corpus: Corpus, format: str) -> list[str]:
    """Return the lines that go before the first sentence. Only tables have any."""
    if format not in ("csv", "tsv"):
        return []
    names = ("words", "" if corpus.labels is None else "tags")
    return [_WRITERS[format]([names])]


def conllu_sentence(sentence: _Sentence, number: int, label_names: Sequence[str], spaced: Sequence[bool] = ()) -> str:
    """Return one sentence as CoNLL-U, or an empty string for a sentence with no words, which CoNLL-U cannot hold.

    Args:
        sentence: Each word with its label, which may be empty.
        number: The sentence's id.
        label_names: All the labels in use. They go in the UPOS column if all are universal, and otherwise in XPOS.
        spaced: For each word but the last, whether whitespace follows it. By default none does.
    """
    if not sentence:
        return ""
    universal = _UNIVERSAL_TAGS.issuperset(label_names)
    spaced = spaced or [False] * (len(sentence) - 1)
    text = ""
    rows = []
    for index, ((word, label), space_after) in enumerate(zip(sentence, [*spaced, True], strict=True), 1):
        text += f"{word} " if space_after else word
        tags = f"{label or '_'}\t_" if universal else f"_\t{label}"
        miscellany = "_" if space_after else "SpaceAfter=No"
        rows.append(f"{index}\t{word}\t_\t{tags}\t_\t_\t_\t_\t{miscellany}\n")
    return f"# sent_id = {number}\n# text = {text.removesuffix(' ')}\n" + "".join(rows)


def _refuse_loss(format: str, kind: str, lost: str, texts: Iterable[str]) -> None:
    """Raise at the first of the words or tags in which the pattern ``lost`` is found."""
    text = next(filter(re.compile(lost).search, texts), None)
    if text is not None:
        raise InputError(f"the {format} format would lose the {kind} {quoted(text)}; use conllu or jsonl")


def _labelled_sentences(corpus: Corpus) -> Iterator[_Sentence]:
    """Yield the words of each sentence, each with the name of its label."""
    indices = [] if corpus.labels is None else corpus.labels[corpus.word_offsets()[:-1]].tolist()
    labels = (corpus.label_names[index] for index in indices)
    for words in corpus.sentences():
        yield [(word, next(labels, "")) for word in words]


def _spaces_between_words(corpus: Corpus) -> Iterator[list[bool]]:
    """Yield, for each sentence, whether the text has a space after each word but the last."""
    word_offsets = corpus.word_offsets()
    spaced = corpus.spaces_after[word_offsets[1:] - 1].tolist()
    for first, end in pairwise(word_offsets.searchsorted(corpus.offsets).tolist()):
        yield spaced[first:end][:-1]


def _character_lines(sentence: _Sentence, entities: bool) -> str:
    """Return a line for each character, tagged in BIO for entities and in BIES for words."""
    rows = []
    for word, label in sentence:
        if entities:
            position_tags = "B" + "I" * (len(word) - 1)
        elif len(word) == 1:
            position_tags = "S"
        else:
            position_tags = "B" + "I" * (len(word) - 2) + "E"
        suffix = f"-{label}" if label else ""
        for char, position_tag in zip(word, position_tags, strict=True):
            tag = OUTSIDE if label == OUTSIDE else position_tag + suffix
            rows.append(f"{char}\t{tag}\n")
    return "".join(rows)


def _json_line(sentence: _Sentence) -> str:
    record = {"words": [word for word, _ in sentence]}
    labels = [label for _, label in sentence if label]
    if labels:
        record["labels"] = labels
    return json.dumps(record, ensure_ascii=False)


def _table_row(sentence: _Sentence, delimiter: str) -> str:
    """Return a row with the words in one cell, and the tags, if there are any, in a second."""
    text = io.StringIO()
    cells = (" ".join(column).strip() for column in zip(*sentence, strict=True))
    csv.writer(text, delimiter=delimiter, lineterminator="").writerow(map(with_formula_guard, filter(None, cells)))
    return text.getvalue()


def _word_lines(sentence: _Sentence) -> str:
    return "".join(f"{word}\t{label}\n" if label else f"{word}\n" for word, label in sentence)


def _kytea_escaped(text: str) -> str:
    return re.sub(r"[\\/&]", r"\\\g<0>", text)


def _tree_leaf(word: str, label: str) -> str:
    escaped = word.replace("(", "-LRB-").replace(")", "-RRB-")
    return f"({label} {escaped})"


def _xml_element(sentence: _Sentence) -> str:
    text = " ".join(f"{word}/{label}" if label else word for word, label in sentence)
    return f"<s>{escape(text, quote=False)}</s>"


_WRITERS: dict[str, Callable[[_Sentence], str]] = {
    "jsonl": _json_line,
    "csv": lambda sentence: _table_row(sentence, ","),
    "tsv": lambda sentence: _table_row(sentence, "\t"),
    "markup": _xml_element,
    "vertical": _word_lines,
    "mecab": lambda sentence: _word_lines(sentence) + "EOS",
    "trees": lambda sentence: f"(S {' '.join(_tree_leaf(word, label) for word, label in sentence)})",
    "bars": lambda sentence: "".join(f"{word}|" for word, _ in sentence),
    "jieba": lambda sentence: "/ ".join(word for word, _ in sentence),
    "commas": lambda sentence: ", ".join(word for word, _ in sentence),
    "zwsp": lambda sentence: "\u200b".join(word for word, _ in sentence),
    "sinica": lambda sentence: "\u3000".join(f"{word}({label})" for word, label in sentence),
    "kytea": lambda sentence: " ".join(f"{_kytea_escaped(word)}/{_kytea_escaped(label)}" for word, label in sentence),
}
