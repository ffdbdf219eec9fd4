"""Warn of scores that are computed correctly, but would mislead."""

import logging
from collections.abc import Mapping

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus
from cws.text.codes import CUT

# A dev set is too small if it has both fewer sentences and fewer words than these. A line may be a whole document.
_FEW_SENTENCES = 10
_FEW_WORDS = 1000

# A real system misses a cut about as often as it adds one, so it will hardly add this many and miss none.
_TELLING_EXTRA_CUTS = 12

log = logging.getLogger(__name__)


def warn_of_doubtful_dev(dev: Corpus, scores: Mapping[str, float]) -> None:
    """Warn if the scores on dev are perfect, or rest on a handful of sentences."""
    name = dev.path or "data.dev"
    if len(dev) < _FEW_SENTENCES and np.count_nonzero(dev.cuts == CUT) < _FEW_WORDS:
        log.warning(
            "%s: the dev score rests on only %s, too few to trust; give more text, or a larger data.dev",
            name,
            "1 sentence" if len(dev) == 1 else f"{len(dev)} sentences",
        )
    elif scores.get("joint_f1", scores["f1"]) == 1:
        log.warning(
            "%s: the dev F1 is a perfect 100, which real text does not give; "
            "check with `cws inspect` that the words are read rightly, and that dev does not repeat the training text",
            name,
        )


def warn_of_given_cuts(gold: Corpus, output: Corpus) -> None:
    """Warn if an output has every cut of the gold and more, as it does when the segmenter was given the gold's spaces.

    An output that cuts most words to pieces, such as a baseline of single characters, has every cut honestly.
    """
    if OUTSIDE in gold.label_names:
        return
    is_gold_cut = gold.cuts == CUT
    is_output_cut = output.cuts == CUT
    has_inner_cuts = np.count_nonzero(is_gold_cut) > 2 * len(gold)
    missed = np.count_nonzero(is_gold_cut & ~is_output_cut)
    added = np.count_nonzero(is_output_cut & ~is_gold_cut)
    if has_inner_cuts and not missed and _TELLING_EXTRA_CUTS <= added < np.count_nonzero(~is_gold_cut) / 2:
        log.warning(
            "%s: it has every cut of the gold, so the segmenter's input looks segmented already, and the scores are "
            "too high; spaces are always cuts, so use `cws evaluate MODEL GOLD`, which takes them out",
            output.path,
        )
