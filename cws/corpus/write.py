"""A segmented ``Corpus`` as text, in each format that ``read_corpus`` reads."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator, Sequence
from html import escape

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.detect import FORMATS
from cws.corpus.formats.separated import BEST_MARKUP
from cws.corpus.formats.tagged import SEPARATORS
from cws.corpus.formats.tagstyles import SINICA_TAG
from cws.corpus.formats.tokens import quoted
from cws.errors import InputError

_UNIVERSAL = "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X _"

_Sentence = list[tuple[str, str]]  # words with their labels, which are empty if the corpus has none


KEEP_TAGS = tuple(format for format in FORMATS if format not in ("words", "bars", "jieba", "commas"))
_SIGNS = SEPARATORS | {"tagged": "#"}
_NEED_TAGS = (*_SIGNS, "sinica", "kytea", "trees")
# What each format would not give back: words, then tags.
_LOST = {
    "bars": (rf"\|.|.\||{BEST_MARKUP.pattern}", ""),
    "jieba": ("./$", ""),
    "commas": (".[,;]$", ""),
    "sinica": (SINICA_TAG.pattern, r"(?a)^(?![A-Za-z][\w+-]{0,30}$)"),
    "trees": (r"[()].|.[()]|^-[LR][RCS]B-$", r"[()]|^-NONE-$"),
    "vertical": ("", ".,|,."),
    "mecab": ("^EOS$", ".,|,."),
    "columns": ("-DOCSTART-", ""),
    "markup": ("", "/"),
} | {format: ("", re.escape(sign)) for format, sign in _SIGNS.items()}


def format_corpus(corpus: Corpus, format: str) -> list[str]:
    """One string a sentence, to be written with a line feed after each, and after ``header`` if the format has one.

    In formats with a word or a character a line, the string ends in a line feed of its own, which makes the blank line.
    """
    if format == "words":
        return [" ".join(words) for words in corpus.sentences()]
    if format not in FORMATS:
        raise InputError(f'unknown format "{format}"; use {", ".join(FORMATS)}')
    if corpus.labels is None and format in _NEED_TAGS:
        raise InputError(f"the {format} format needs parts of speech, and there are none; use words")
    _refuse_losses(corpus, format)
    if format == "conllu":
        return [conllu_sentence(each, number, corpus.label_names) for number, each in enumerate(_labelled(corpus), 1)]
    if format == "columns":
        return [_columns(sentence, OUTSIDE in corpus.label_names) for sentence in _labelled(corpus)]
    if format in _SIGNS:
        return [" ".join(map(_SIGNS[format].join, sentence)) for sentence in _labelled(corpus)]
    return list(map(_WRITERS[format], _labelled(corpus)))


def header(corpus: Corpus, format: str) -> list[str]:
    """The lines before the first sentence."""
    names = [("words", "tags" if corpus.labels is not None else "")]
    return [_WRITERS[format](names)] if format in ("csv", "tsv") else []


def _refuse_losses(corpus: Corpus, format: str) -> None:
    for pattern, kind in zip(_LOST.get(format, ("", "")), ("word", "tag"), strict=True):
        texts = () if not pattern else corpus.label_names if kind == "tag" else dict.fromkeys(corpus.words())
        for text in filter(re.compile(pattern).search, texts):
            raise InputError(f"the {format} format would lose the {kind} {quoted(text)}; use conllu or jsonl")


def _json(sentence: _Sentence) -> str:
    record = {"words": [word for word, _ in sentence], "labels": [label for _, label in sentence if label]}
    return json.dumps({name: value for name, value in record.items() if value or name == "words"}, ensure_ascii=False)


def _table_row(sentence: _Sentence, delimiter: str) -> str:
    text = io.StringIO()
    cells = (" ".join(column).strip() for column in zip(*sentence, strict=True))
    csv.writer(text, delimiter=delimiter, lineterminator="").writerow(filter(None, cells))
    return text.getvalue()


def _word_lines(sentence: _Sentence) -> str:
    return "".join(f"{word}\t{label}\n" if label else f"{word}\n" for word, label in sentence)


def _kytea(text: str) -> str:
    return re.sub(r"[\\/&]", r"\\\g<0>", text)


def _leaf(word: str, label: str) -> str:
    return f"({label} {word.replace('(', '-LRB-').replace(')', '-RRB-')})"


def _element(sentence: _Sentence) -> str:
    return f"<s>{escape(' '.join(f'{word}/{label}' if label else word for word, label in sentence), False)}</s>"


_WRITERS: dict[str, Callable[[_Sentence], str]] = {
    "jsonl": _json,
    "csv": lambda sentence: _table_row(sentence, ","),
    "tsv": lambda sentence: _table_row(sentence, "\t"),
    "markup": _element,
    "vertical": _word_lines,
    "mecab": lambda sentence: _word_lines(sentence) + "EOS",
    "trees": lambda sentence: f"(S {' '.join(_leaf(*pair) for pair in sentence)})",
    "bars": lambda sentence: "".join(f"{word}|" for word, _ in sentence),
    "jieba": lambda sentence: "/ ".join(word for word, _ in sentence),
    "commas": lambda sentence: ", ".join(word for word, _ in sentence),
    "sinica": lambda sentence: "\u3000".join(f"{word}({label})" for word, label in sentence),
    "kytea": lambda sentence: " ".join(f"{_kytea(word)}/{_kytea(label)}" for word, label in sentence),
}


def _labelled(corpus: Corpus) -> Iterator[_Sentence]:
    numbers = [] if corpus.labels is None else corpus.labels[corpus.word_offsets()[:-1]].tolist()
    labels = map(corpus.label_names.__getitem__, numbers)
    for words in corpus.sentences():
        yield [(word, next(labels, "")) for word in words]


def conllu_sentence(sentence: _Sentence, number: int, label_names: Sequence[str], spaced: Sequence[bool] = ()) -> str:
    """``spaced`` says of each word but the last whether whitespace follows it; by default none does."""
    if not sentence:  # CoNLL-U has no empty sentence
        return ""
    universal, spaces = set(label_names) <= set(_UNIVERSAL.split()), [*(spaced or [False] * (len(sentence) - 1)), True]
    text = "".join(word + " " * space for (word, _), space in zip(sentence, spaces, strict=True))
    rows = [f"# sent_id = {number}", f"# text = {text[:-1]}"]
    for index, (word, label) in enumerate(sentence, 1):
        tags = f"{label or '_'}\t_" if universal else f"_\t{label}"
        rows.append(f"{index}\t{word}\t_\t{tags}\t_\t_\t_\t_\t{'_' if spaces[index - 1] else 'SpaceAfter=No'}")
    return "\n".join(rows) + "\n"


def _columns(sentence: _Sentence, entities: bool) -> str:
    rows = []
    for word, label in sentence:
        if entities:
            positions = "B" + "I" * (len(word) - 1)
        else:
            positions = "S" if len(word) == 1 else "B" + "I" * (len(word) - 2) + "E"
        for char, position in zip(word, positions, strict=True):
            tag = OUTSIDE if label == OUTSIDE else f"{position}-{label}" if label else position
            rows.append(f"{char}\t{tag}\n")
    return "".join(rows)
