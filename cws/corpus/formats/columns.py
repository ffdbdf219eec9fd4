"""A character a line with its tag in the last column, and a blank line after each sentence."""

import logging
import re

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.tokens import Tokens, quoted, set_labels
from cws.text.codes import CUT, JOIN

log = logging.getLogger(__name__)

TAG = re.compile(r"O|([BIMESLUbimes]|B[23])(?:[-_](\S+))?")
_POSITIONS = {"M": "I", "B2": "I", "B3": "I", "L": "E", "U": "S"}
_DOCUMENT_START = re.compile(r"-DOCSTART-.*")


def parse_columns(text: str, path: str) -> Corpus:
    """Read a whole file: words tagged BIES, BMES or BI, or entities if any tag is ``O``."""
    tokens = Tokens.split(_DOCUMENT_START.sub("", text), path)
    if not len(tokens):
        return tokens.to_corpus(tokens.firsts())
    firsts = tokens.firsts()
    lasts = np.append(firsts[1:], len(tokens)) - 1
    units, tags = tokens[firsts], tokens[lasts]
    # A row for a space shows only its tag, indented.
    blank = firsts == lasts
    for row in np.flatnonzero(blank & (tokens.codes[units.starts - 1] == ord("\n")))[:1]:
        raise units.error(row, "has no tag; write a character, a tab and its tag")
    return from_positions(units, tags, np.diff(units.lines, prepend=-1) > 1, blank)


def from_positions(units: Tokens, tags: Tokens, opens_sentence: np.ndarray, blank: np.ndarray) -> Corpus:
    """Words or entities from each unit's place in one.

    Args:
        opens_sentence: ``[units]`` bool.
        blank: ``[units]``, true for those that stand for a space.
    """
    numbers, names = tags.number()
    matches = [TAG.fullmatch(name) for name in names]
    for row in np.flatnonzero(np.array([match is None for match in matches])[numbers])[:1]:
        raise tags.error(row, "is not a tag; use B, I or M, E, S or O, with -LABEL if there is one")
    letters = [(match[1] or OUTSIDE).upper() for match in matches if match]
    kinds = [match[2] or "" for match in matches if match]
    position = np.array([ord(_POSITIONS.get(letter, letter)) for letter in letters], np.uint8)[numbers]
    kind = np.unique(kinds, return_inverse=True)[1][numbers]

    inner, unfinished = _is_in(position, b"IE"), _is_in(position, b"BI")
    continues = inner & np.roll(unfinished, 1) & (kind == np.roll(kind, 1)) & ~opens_sentence
    orphans = inner & ~continues
    # A file that marks ends must mark them all.
    dangling = unfinished & ~np.roll(continues, -1) & (ord("E") in position)
    if OUTSIDE in names:
        spans = np.cumsum(~continues)
        broken = np.isin(spans, spans[orphans | dangling])
        if broken.any():
            message = "%s:%d: %d tags, from here on, are in no well-formed entity and count as O"
            log.warning(message, units.path, units.lines[broken.argmax()], broken.sum())
        numbers[broken] = names.index(OUTSIDE)
        continues &= ~broken
        kinds = [OUTSIDE if name == OUTSIDE else kind or "ENTITY" for name, kind in zip(names, kinds, strict=True)]
    else:
        for row in np.flatnonzero(orphans | dangling)[:1]:
            if orphans[row]:
                after = "start a sentence" if opens_sentence[row] else f"follow {quoted(tags.text(row - 1))}"
                raise tags.error(row, f"cannot {after}; start each word with B or S")
            raise tags.error(row, "is in a word that never ends; end it with E, under the same label")

    continues &= ~np.roll(blank, 1)
    sentences = np.cumsum(opens_sentence)[~blank]
    units, numbers, continues = units[~blank], numbers[~blank], continues[~blank]
    corpus = units.to_corpus(np.flatnonzero(np.diff(sentences, prepend=0)))
    lengths = units.ends - units.starts
    corpus.cuts[np.cumsum(lengths)[np.roll(continues, -1)] - 1] = JOIN
    if any(kinds):
        set_labels(corpus, numbers, [kind or "_" for kind in kinds], lengths)
    if OUTSIDE in names and OUTSIDE in corpus.label_names:
        corpus.cuts[corpus.labels == corpus.label_names.index(OUTSIDE)] = CUT
    return corpus


def _is_in(positions: np.ndarray, letters: bytes) -> np.ndarray:
    return (positions == letters[0]) | (positions == letters[1])
