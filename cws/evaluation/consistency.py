"""Measure how well a segmentation agrees with partial labels, as in Yang and Vozila (2014), sections 3.3 and 4.

A character's BIES tag is decided by the gaps on either side of it. ``Corpus.cuts`` holds the gap after each character,
so rolling it by one gives the gap before.
"""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.text.codes import CUT, OPEN

_NUM_TAGS = 4


def inconsistent(labels: Corpus, predicted: Corpus) -> np.ndarray:
    """Return whether the labels rule out each character's predicted tag, with shape ``[chars]``."""
    wrong_after = (labels.cuts != OPEN) & (labels.cuts != predicted.cuts)
    wrong_before = np.roll(wrong_after, 1)
    return wrong_after | wrong_before


def consistency(labels: Corpus, predicted: Corpus) -> dict[str, float]:
    """Score a segmentation against partial labels of the same text, which must not be empty.

    Returns:
        These five scores.

        - ``full_accuracy``: the share of characters whose predicted tag the labels allow.
        - ``label_accuracy``: the same share, among the characters that are allowed fewer than four tags.
        - ``inconsistency_ratio``: one minus ``full_accuracy``.
        - ``label_reduction``: the share of the lattice's tags that the labels rule out.
        - ``word_length``: the mean length of a predicted word. It exposes a model that satisfies every labelled
          boundary by cutting everywhere.
    """
    if not (np.array_equal(labels.offsets, predicted.offsets) and np.array_equal(labels.chars, predicted.chars)):
        raise ValueError("the labels and the prediction must hold the same sentences")
    num_chars = len(labels.chars)
    num_wrong = int(inconsistent(labels, predicted).sum())
    # An open gap may go two ways and a labelled gap one, and a tag is a choice for each of two gaps.
    gap_choices = np.where(labels.cuts == OPEN, np.uint8(2), np.uint8(1))
    allowed_tags = gap_choices * np.roll(gap_choices, 1)
    return {
        "full_accuracy": 1 - num_wrong / num_chars,
        "label_accuracy": 1 - num_wrong / int((allowed_tags < _NUM_TAGS).sum()),
        "inconsistency_ratio": num_wrong / num_chars,
        "label_reduction": 1 - int(allowed_tags.sum()) / (_NUM_TAGS * num_chars),
        "word_length": num_chars / int((predicted.cuts == CUT).sum()),
    }
