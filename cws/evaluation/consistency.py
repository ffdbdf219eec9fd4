"""How a segmentation agrees with partial labels. Yang and Vozila (2014), sections 3.3 and 4."""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.text.codes import CUT, OPEN


def inconsistent(labels: Corpus, predicted: Corpus) -> np.ndarray:
    """``[chars]``, true where the labels rule out the predicted BIES tag: where a gap on either side is wrong."""
    wrong = (labels.cuts != OPEN) & (labels.cuts != predicted.cuts)
    return wrong | np.roll(wrong, 1)


def consistency(labels: Corpus, predicted: Corpus) -> dict[str, float]:
    """Scores of a segmentation of the same, non-empty, text.

    Returns:
        ``full_accuracy``, the share of characters whose tag the labels allow, and ``inconsistency_ratio``, the rest;
        ``label_accuracy``, that share among characters that are allowed fewer than four tags; ``label_reduction``,
        the share of the lattice's tags that the labels rule out; and the predicted ``word_length``, which gives away
        a model that satisfies every boundary by cutting everywhere.
    """
    if not (np.array_equal(labels.offsets, predicted.offsets) and np.array_equal(labels.chars, predicted.chars)):
        raise ValueError("the labels and the prediction must hold the same sentences")
    chars, wrong = len(labels.chars), int(inconsistent(labels, predicted).sum())
    choices = 1 + (labels.cuts == OPEN).astype(np.uint8)
    allowed = choices * np.roll(choices, 1)
    return {
        "full_accuracy": 1 - wrong / chars,
        "label_accuracy": 1 - wrong / int((allowed < 4).sum()),
        "inconsistency_ratio": wrong / chars,
        "label_reduction": 1 - int(allowed.sum()) / (4 * chars),
        "word_length": chars / int((predicted.cuts == CUT).sum()),
    }
