"""Turn position tags, such as BIES for words and BIO for entities, into a corpus, whatever layout they came in."""

import logging
import re
from dataclasses import replace

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.corpus.formats.tokens import Tokens, quoted, set_labels
from cws.text.codes import CUT, JOIN

log = logging.getLogger(__name__)

# A tag is O, or a position and perhaps a label, as in B-PER.
TAG = re.compile(r"O|([BIMESLUbimes]|B[23])(?:[-_](\S+))?")
# Other schemes' letters stand for these in BIES.
_POSITIONS = {"M": "I", "B2": "I", "B3": "I", "L": "E", "U": "S"}

_EXCERPT_ROWS = 25
_MANY_ROWS = 100
_NEARLY_ALL = 0.9
_MOST_SINGLES = 0.7  # Words of one character hold under half of a text, and about nine tenths lie outside entities.


def split_tags(text: str) -> list[str]:
    """Return the position tags in text such as ``S B E`` or ``SBE``, or nothing if it holds anything else."""
    tags = text.split()
    if len(tags) == 1 and tags[0].isalpha():
        tags = list(tags[0])
    return tags if all(map(TAG.fullmatch, tags)) else []


def from_position_tags(units: Tokens, tags: Tokens, opens_sentence: np.ndarray, is_space: np.ndarray) -> Corpus:
    """Join tagged units into words or entities.

    An ill-formed word is an error. An ill-formed entity counts as ``O``, with a warning, as in strict scoring.

    Args:
        units: What the tags are on. A unit is usually one character.
        tags: The tag of each unit.
        opens_sentence: True for the first unit of each sentence, ``[units]``.
        is_space: True for the units that stand for a space, ``[units]``. They are dropped, and leave a given cut.
    """
    units = without_indices(units)
    tag_ids, tag_names = tags.distinct()
    if _outside_means_single(tag_ids, tag_names):
        tag_names[tag_names.index(OUTSIDE)] = "S"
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
        # An excerpt of a file may start inside an entity, which is no fault of its tags.
        is_reported = ill_formed & ((span_ids > span_ids[0]) | (len(units) < _EXCERPT_ROWS))
        if is_reported.any():
            message = "%s:%d: %d tags, from here on, are in no well-formed entity and count as O"
            log.warning(message, units.path, units.lines[is_reported.argmax()], is_reported.sum())
        tag_ids[ill_formed] = tag_names.index(OUTSIDE)
        continues &= ~ill_formed
        labels = [label or "ENTITY" for label in labels]
        labels[tag_names.index(OUTSIDE)] = OUTSIDE
    else:
        _check_words(tags, unstarted, unfinished, opens_sentence)

    continues &= ~np.roll(is_space, 1)
    kept = ~is_space
    corpus = _joined(units[kept], continues[kept], sentence_ids=np.cumsum(opens_sentence)[kept])
    if is_space.any():
        corpus.spaces = np.zeros(len(corpus.chars), bool)
        corpus.spaces[np.cumsum((units.ends - units.starts)[kept]) - 1] = np.roll(is_space, -1)[kept]
        corpus.spaces[corpus.offsets[1:] - 1] = False
    if any(labels):
        set_labels(corpus, tag_ids[kept], [label or "_" for label in labels], (units.ends - units.starts)[kept])
    if has_entities and OUTSIDE in corpus.label_names:
        corpus.cuts[corpus.labels == corpus.label_names.index(OUTSIDE)] = CUT
    return corpus


def without_indices(units: Tokens) -> Tokens:
    """Drop the number that Weibo NER puts after each character for its place in a word, as in ``杭0`` and ``州1``."""
    is_digit = (units.codes[units.ends - 1] >= ord("0")) & (units.codes[units.ends - 1] <= ord("9"))
    if np.mean(is_digit & (units.ends - units.starts > 1)) < _NEARLY_ALL or units.codes[units.starts].max() < 128:
        return units
    lengths = [len(units.text(unit).rstrip("0123456789")) or 1 for unit in range(len(units))]
    return replace(units, ends=units.starts + lengths)


def _outside_means_single(tag_ids: np.ndarray, tag_names: list[str]) -> bool:
    """Return whether ``O`` tags a word of one character, as it does in BMEO, and not the text between entities."""
    if OUTSIDE not in tag_names or any(len(name) > 2 for name in tag_names):  # Entities usually have types.
        return False
    is_telling = "E" in tag_names or len(tag_ids) >= _MANY_ROWS  # A short stretch of BIO could be either.
    return is_telling and bool(np.mean(tag_ids == tag_names.index(OUTSIDE)) < _MOST_SINGLES)


def _check_words(tags: Tokens, unstarted: np.ndarray, unfinished: np.ndarray, opens_sentence: np.ndarray) -> None:
    """Raise ``InputError`` at the first tag that is in a word with no start or no end.

    A longer file may start or end inside a word, as an excerpt that was made with ``head`` or ``tail`` does.
    """
    is_faulty = unstarted | unfinished
    if len(tags) >= _EXCERPT_ROWS:
        is_faulty[0] = unfinished[0]
        is_faulty[-1] = unstarted[-1]
    faulty = np.flatnonzero(is_faulty)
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
