"""What a run that starts from a saved model says of the result, besides its scores.

A few sentences can teach a model their own words and spoil it for other text. A dev set that is held out of them shows
neither, so the run also compares the two models on general text.
"""

import logging
import random
from collections.abc import Set

from cws.corpus.corpus import OUTSIDE
from cws.data.module import SegmentationDataModule
from cws.discovery.knowledge import Knowledge
from cws.discovery.made_up import MadeUpText
from cws.evaluation.changes import Changes, compare
from cws.runtime.constraints import Constraints
from cws.runtime.models.base import Model

_FEWEST_DEV_SENTENCES = 4
_FEWEST_DEV_CHARS = 1000  # A line may be a whole document.
_USUAL_DEV_FRACTION = 0.05
_SENTENCES = 2000  # The general text has this many sentences, of this many words each.
_WORDS = 15
_TELLING_SHARE = 0.003

log = logging.getLogger(__name__)


def has_dev_score(data: SegmentationDataModule) -> bool:
    """Return whether a run reports a dev score. One that fine-tunes does not, if it can hold out only a line or two."""
    if data.has("dev") or not data.has("train"):
        return data.has("dev")
    return data.init is None or not _is_tiny(data)


def changes_to_general_text(data: SegmentationDataModule, model: Model, words: Set[str] | None) -> Changes | None:
    """Compare a model with ``init`` on text that is made up from the words that ``init`` learnt.

    Args:
        words: The training words in the folder of ``init``, if it has any.

    Returns:
        None if there is no ``init``, if it lists no words, if it is the model itself, or if either finds entities.
    """
    init = data.init
    if init is None or model is init or OUTSIDE in (*init.scheme.label_names, *model.scheme.label_names):
        return None
    made_up = MadeUpText(Knowledge(init, words), random.Random(0))
    text = Constraints(init.alphabet, data.rules)([made_up.text(_WORDS) for _ in range(_SENTENCES)])
    return compare(init, model, [text]) if len(text.chars) else None


def warn_of_fine_tuning(data: SegmentationDataModule, changes: Changes | None) -> None:
    """Say why there is no dev score, and warn if so little text has changed so much."""
    if not data.has("train") or has_dev_score(data):
        return
    sentences = len(data.labelled)
    log.warning(
        "%s: %d sentences are too few to hold out a dev set, so there is no dev score", data.labelled.path, sentences
    )
    if changes and changes.share > _TELLING_SHARE:
        log.warning("the model has probably become worse on other text; `cws adapt --corrections` does not forget")


def _is_tiny(data: SegmentationDataModule) -> bool:
    if data.dev is data.train:  # Nothing was held out.
        return len(data.train) < _FEWEST_DEV_SENTENCES / _USUAL_DEV_FRACTION
    return len(data.dev) < _FEWEST_DEV_SENTENCES and len(data.dev.chars) < _FEWEST_DEV_CHARS
