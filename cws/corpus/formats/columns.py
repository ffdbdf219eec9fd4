"""Parse a file that has a character on each line, its tag in the last column, and a blank line after each sentence."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.formats.positions import TAG, from_position_tags, without_indices
from cws.corpus.formats.shapes import is_native
from cws.corpus.formats.textfile import TextFile
from cws.corpus.formats.tokens import Tokens
from cws.corpus.punctuation import SENTENCE_CHARS, split_sentences
from cws.text.codes import CUT

_DOCUMENT_START = re.compile(r"-DOCSTART-.*")

_FEW_ROWS = 10


def fit(file: TextFile) -> float:
    """Return 1 if most rows end in a position tag, such as ``B`` or ``I-PER``."""
    table = [row.split() for row in file.sample]
    fitting = [fields for fields in table if len(fields) > 1 and TAG.fullmatch(fields[-1])]
    fitting = [fields for fields in fitting if not fields[-1].endswith("_CLS")]  # Those are LST20's clause tags.
    if len(fitting) <= len(table) / 2:
        return 0
    # Sentences that end in a letter are no table, and nor are a few lines of words such as "维生素 B".
    sentence_like = [fields for fields in fitting if sum(map(is_native, fields[1:-1])) > 1]
    is_ragged = len(set(map(len, sentence_like))) > 2
    if len(sentence_like) > len(fitting) / 2 and (len(sentence_like) < _FEW_ROWS or is_ragged):
        return 0
    is_unmistakable = any(len(fields[0]) == 1 or len(fields[-1]) > 1 for fields in fitting)
    return float(is_unmistakable or len(fitting) >= _FEW_ROWS)


def parse(file: TextFile) -> Iterator[Corpus]:
    """Yield a whole file of words tagged in BIES, BMES or BI, or of entities, as one corpus."""
    text = _DOCUMENT_START.sub("", file.text())
    tokens = Tokens.split(text, file.name)
    first_columns = tokens.line_starts()
    if not len(tokens):
        return
    widths = np.diff(first_columns, append=len(tokens))
    units = tokens[first_columns]
    tags = tokens[first_columns + widths - 1]
    # The row of a space seems to be indented, and to have fewer columns than the others.
    is_indented = tokens.codes[units.starts - 1] != ord("\n")
    is_short = widths < max(np.bincount(widths).argmax(), 2)
    is_space = is_short & is_indented
    untagged = np.flatnonzero((widths == 1) & ~is_indented)
    if len(untagged):
        raise units.error(untagged[0], "has no tag; write a character, a tab and its tag")
    # If an editor has stripped such a row, its next column would pass for text.
    stripped = np.flatnonzero(is_short & ~is_indented)
    if len(stripped) and units.codes[units.starts[stripped]].max() < 128:
        raise units.error(stripped[0], "starts a row that lacks a column; if the character is a space, put that back")
    opens_sentence = np.diff(units.lines, prepend=-1) > 1
    # One blank line at the end marks a single sentence, unless that would be too long for one.
    lacks_breaks = not opens_sentence[1:].any() and (len(units) > SENTENCE_CHARS or not text.endswith("\n\n"))
    corpus = from_position_tags(units, tags, opens_sentence, is_space)
    yield _split_at_final_marks(corpus, units[~is_space]) if lacks_breaks and len(corpus) else corpus


def _split_at_final_marks(corpus: Corpus, units: Tokens) -> Corpus:
    """Split a corpus of one endless sentence as raw text is split, but only where a word ends."""
    ends = split_sentences(corpus).offsets[1:]
    offsets = np.append(0, ends[corpus.cuts[ends - 1] == CUT])
    units = without_indices(units)
    first_units = np.searchsorted(np.cumsum(units.ends - units.starts), offsets[:-1], side="right")
    if corpus.spaces is not None:
        corpus.spaces[offsets[1:] - 1] = False
    return replace(corpus, offsets=offsets, lines=units.lines[first_units])
