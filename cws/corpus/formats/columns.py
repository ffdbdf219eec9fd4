"""Parse a file that has a character on each line, its tag in the last column, and a blank line after each sentence."""

import logging
import re

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.tokens import Tokens, quoted, set_labels
from cws.text.codes import CUT, JOIN

log = logging.getLogger(__name__)

# A tag is O, or a position and perhaps a label, as in B-PER.
TAG = re.compile(r"O|([BIMESLUbimes]|B[23])(?:[-_](\S+))?")
# Other schemes' letters stand for these in BIES.
_POSITIONS = {"M": "I", "B2": "I", "B3": "I", "L": "E", "U": "S"}
_DOCUMENT_START = re.compile(r"-DOCSTART-.*")


def parse_columns(text: str, path: str) -> Corpus:
    """Parse a whole file of words tagged in BIES, BMES or BI. If any tag is ``O``, it is a file of entities."""
    tokens = Tokens.split(_DOCUMENT_START.sub("", text), path)
    first_columns = tokens.line_starts()
    if not len(tokens):
        return tokens.to_corpus(first_columns)
    last_columns = np.append(first_columns[1:], len(tokens)) - 1
    units = tokens[first_columns]
    tags = tokens[last_columns]
    # The row of a space shows only its tag, indented. A lone token that is not indented has lost its tag.
    is_space = first_columns == last_columns
    untagged = np.flatnonzero(is_space & (tokens.codes[units.starts - 1] == ord("\n")))
    if len(untagged):
        raise units.error(untagged[0], "has no tag; write a character, a tab and its tag")
    opens_sentence = np.diff(units.lines, prepend=-1) > 1
    return from_position_tags(units, tags, opens_sentence, is_space)


def from_position_tags(units: Tokens, tags: Tokens, opens_sentence: np.ndarray, is_space: np.ndarray) -> Corpus:
    """Join tagged units into words or entities.

    An ill-formed word is an error. An ill-formed entity counts as ``O``, with a warning, as in strict scoring.

    Args:
        units: What the tags are on. A unit is usually one character.
        tags: The tag of each unit.
        opens_sentence: True for the first unit of each sentence, ``[units]``.
        is_space: True for the units that stand for a space, ``[units]``. They are dropped, and leave a cut.
    """
    tag_ids, tag_names = tags.distinct()
    matches = [TAG.fullmatch(name) for name in tag_names]
    unknown = np.flatnonzero(np.array([match is None for match in matches])[tag_ids])
    if len(unknown):
        raise tags.error(unknown[0], "is not a tag; use B, I or M, E, S or O, with -LABEL if there is one")
    # These two lists have an item for each distinct tag, and the arrays below have one for each unit.
    letters = [(match[1] or OUTSIDE).upper() for match in matches if match]
    labels = [match[2] or "" for match in matches if match]
    positions = np.array([ord(_POSITIONS.get(letter, letter)) for letter in letters], np.uint8)[tag_ids]
    label_ids = np.unique(labels, return_inverse=True)[1][tag_ids]

    needs_previous = (positions == ord("I")) | (positions == ord("E"))
    allows_next = (positions == ord("B")) | (positions == ord("I"))
    continues = needs_previous & np.roll(allows_next, 1) & (label_ids == np.roll(label_ids, 1)) & ~opens_sentence
    unstarted = needs_previous & ~continues
    unfinished = allows_next & ~np.roll(continues, -1) & (ord("E") in positions)  # If any end is marked, all must be.

    has_entities = OUTSIDE in tag_names
    if has_entities:
        span_ids = np.cumsum(~continues)
        ill_formed = np.isin(span_ids, span_ids[unstarted | unfinished])
        if ill_formed.any():
            message = "%s:%d: %d tags, from here on, are in no well-formed entity and count as O"
            log.warning(message, units.path, units.lines[ill_formed.argmax()], ill_formed.sum())
        tag_ids[ill_formed] = tag_names.index(OUTSIDE)
        continues &= ~ill_formed
        labels = [label or "ENTITY" for label in labels]
        labels[tag_names.index(OUTSIDE)] = OUTSIDE
    else:
        _refuse_ill_formed_words(tags, unstarted, unfinished, opens_sentence)

    continues &= ~np.roll(is_space, 1)
    kept = ~is_space
    corpus = _joined(units[kept], continues[kept], sentence_ids=np.cumsum(opens_sentence)[kept])
    if any(labels):
        set_labels(corpus, tag_ids[kept], [label or "_" for label in labels], (units.ends - units.starts)[kept])
    if has_entities and OUTSIDE in corpus.label_names:
        corpus.cuts[corpus.labels == corpus.label_names.index(OUTSIDE)] = CUT
    return corpus


def _refuse_ill_formed_words(
    tags: Tokens, unstarted: np.ndarray, unfinished: np.ndarray, opens_sentence: np.ndarray
) -> None:
    """Raise ``InputError`` at the first tag that is in a word with no start or no end."""
    faulty = np.flatnonzero(unstarted | unfinished)
    if not len(faulty):
        return
    unit = faulty[0]
    if not unstarted[unit]:
        raise tags.error(unit, "is in a word that never ends; end it with E, under the same label")
    action = "start a sentence" if opens_sentence[unit] else f"follow {quoted(tags.text(unit - 1))}"
    raise tags.error(unit, f"cannot {action}; start each word with B or S")


def _joined(units: Tokens, continues: np.ndarray, sentence_ids: np.ndarray) -> Corpus:
    """Return a corpus in which each unit is a word, unless it ``continues`` the word before it."""
    corpus = units.to_corpus(np.flatnonzero(np.diff(sentence_ids, prepend=0)))
    last_chars = np.cumsum(units.ends - units.starts) - 1
    corpus.cuts[last_chars[np.roll(continues, -1)]] = JOIN
    return corpus
