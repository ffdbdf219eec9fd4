"""This is the list of the formats that a corpus or raw text can be in.

A file has up to three layers: a container, a way to set words apart, and a way to write tags. Undoing one leaves
simpler text on the same lines. Within a layer the formats are tried in the order given here, the most specific first.

To add a format, write its ``fit`` and its ``undo`` in a module of their own, and give it an entry here and a writer in
``cws.corpus.write``. A layout that few people have needs only an ``undo`` that raises an error naming it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from cws.corpus.corpus import Corpus
from cws.corpus.formats import (
    columns,
    conllu,
    refused,
    separated,
    tagged,
    taglines,
    tagstyles,
    tokens,
    trees,
    vertical,
    zwsp,
)
from cws.corpus.formats.containers import cells, jsonl, markup
from cws.corpus.formats.textfile import TAG_MARK, TextFile


@dataclass(frozen=True)
class Format:
    """A format says how to recognise one layout of text, and how to read it.

    Attributes:
        name: What messages call it, and what users set ``data.format`` to.
        fit: It returns the share of a file's sample that the format explains, and knows nothing of other formats. A
            format that has none is used only when it is named.
        undo: It rewrites a file as simpler text. A format has either this or ``parse``.
        parse: It yields the sentences of a file, a block at a time.
        yields_to: The formats that this one would be mistaken for. It is not tried if a file is even partly in one.
        is_sign: Whether it is known only by a sign, such as ``/``, that any text may hold by chance. Such formats are
            weighed against one another, and must explain nearly all of a file that is given as raw text.
        spans_lines: Whether a sentence takes several lines, which rules it out inside a table or JSON.
        can_be_named: Whether ``data.format`` takes it. The others are only detected.
    """

    name: str
    fit: Callable[[TextFile], float] | None = None
    undo: Callable[[TextFile], TextFile] | None = None
    parse: Callable[[TextFile], Iterator[Corpus]] | None = None
    yields_to: tuple[str, ...] = ()
    is_sign: bool = False
    spans_lines: bool = False
    can_be_named: bool = True


def _separator(name: str, yields_to: tuple[str, ...] = ()) -> Format:
    """Return the entry for words that are set apart by one of ``separated.SIGNS``."""
    fit = partial(separated.fit, format=name)
    return Format(name, fit, partial(separated.undo, format=name), yields_to=yields_to, is_sign=True)


def _tag_sign(name: str, yields_to: tuple[str, ...] = ()) -> Format:
    """Return the entry for tags that follow one of ``tagged.SEPARATORS``."""
    sign = tagged.SEPARATORS[name]
    fit = partial(tagstyles.sign_fit, sign=sign)
    return Format(name, fit, parse=partial(tagged.parse, sign=sign), yields_to=yields_to, is_sign=True)


_WORD_A_LINE = ("conllu", "columns", "mecab", "vertical")

CONTAINER_LAYER = (
    Format("annotated spans", refused.spans_fit, refused.refuse_spans, can_be_named=False),
    Format("jsonl", jsonl.fit, jsonl.undo),
    Format("markup", markup.fit, markup.undo),
    Format("table", cells.headed_fit, cells.undo, yields_to=("conllu",), can_be_named=False),
    Format("bare table", cells.fit, cells.undo, yields_to=_WORD_A_LINE, can_be_named=False),
    Format("csv", undo=partial(cells.undo, format="csv")),
    Format("tsv", undo=partial(cells.undo, format="tsv")),
)
WORD_LAYER = (
    Format("trees", trees.fit, trees.undo),
    Format("conllu", conllu.fit, parse=conllu.parse, spans_lines=True),
    Format("lines of tags", taglines.fit, taglines.undo, spans_lines=True, can_be_named=False),
    Format("columns", columns.fit, parse=columns.parse, spans_lines=True),
    Format("mecab", vertical.mecab_fit, partial(vertical.undo, format="mecab"), spans_lines=True),
    Format("vertical", vertical.fit, partial(vertical.undo, format="vertical"), spans_lines=True),
    Format("other columns", refused.other_columns_fit, refused.refuse_other_columns, can_be_named=False),
    Format("partial labels", refused.partial_labels_fit, refused.refuse_partial_labels, can_be_named=False),
    Format("readings", tagged.readings_fit, tagged.drop_readings, yields_to=("slash",), can_be_named=False),
    Format("zwsp", zwsp.fit, zwsp.undo),
    _separator("bars", yields_to=("tagged",)),
    _separator("commas"),
    _separator("jieba", yields_to=("slash", "kytea", "bars", "commas")),
)
TAG_LAYER = (
    _tag_sign("slash", yields_to=("kytea",)),
    _tag_sign("underscore"),
    Format("tagged", tagstyles.other_sign_fit, parse=tagstyles.parse_other_sign, is_sign=True),
    Format("sinica", tagstyles.sinica_fit, tagstyles.undo_sinica, is_sign=True),
    Format("kytea", tagstyles.kytea_fit, tagstyles.undo_kytea, is_sign=True),
)

# What is left when every layer is undone is one of these two: plain words, or words that an ``undo`` has given tags.
WORDS = Format("words", parse=tokens.parse)
REWRITTEN_TAGS = Format("words with tags", parse=partial(tagged.parse, sign=TAG_MARK))

BY_NAME = {format.name: format for format in (WORDS, *TAG_LAYER, *WORD_LAYER, *CONTAINER_LAYER)}
FORMATS = tuple(name for name, format in BY_NAME.items() if format.can_be_named)
CONTAINERS = tuple(format.name for format in CONTAINER_LAYER if format.can_be_named)
