"""A segmented ``Corpus`` as text, in each format that ``read_corpus`` reads."""

from collections.abc import Iterator, Sequence

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.detect import FORMATS
from cws.corpus.formats.tagged import SEPARATORS
from cws.errors import InputError

_UNIVERSAL = "ADJ ADP ADV AUX CCONJ DET INTJ NOUN NUM PART PRON PROPN PUNCT SCONJ SYM VERB X _"

_Sentence = list[tuple[str, str]]  # words with their labels, which are empty if the corpus has none


def format_corpus(corpus: Corpus, format: str) -> list[str]:
    """One string a sentence, to be written with a line feed after each.

    In ``conllu`` and ``columns`` the string ends in a line feed of its own, which makes the blank line.
    """
    if format == "words":
        return [" ".join(words) for words in corpus.sentences()]
    if format == "conllu":
        return [conllu_sentence(each, number, corpus.label_names) for number, each in enumerate(_labelled(corpus), 1)]
    if format == "columns":
        return [_columns(sentence, OUTSIDE in corpus.label_names) for sentence in _labelled(corpus)]
    if format not in SEPARATORS:
        raise InputError(f'unknown format "{format}"; use {", ".join(FORMATS)}')
    separator = SEPARATORS[format]
    if corpus.labels is None:
        raise InputError(f"the {format} format needs parts of speech, and there are none; use words")
    for name in corpus.label_names:
        if separator in name:
            raise InputError(f'the tag "{name}" holds "{separator}", so the {format} format would lose it; use conllu')
    return [" ".join(map(separator.join, sentence)) for sentence in _labelled(corpus)]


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
