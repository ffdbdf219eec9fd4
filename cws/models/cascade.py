"""Give a trained model a cascade, if that saves time and changes almost no words.

A cascade first scores each gap with the cheap templates alone. It adds the costly templates only where that first score
is close. This module chooses how close, by measuring how often the costly templates overturn a gap.
"""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.runtime.models.base import Model
from cws.runtime.models.cascade import Cascade, inner_gaps, leads
from cws.runtime.models.linear import LinearModel

_MIN_CHARS = 100_000  # Fewer characters do not show how often a gap is overturned.
_SAMPLE_CHARS = 300_000
_MISSED_SHARE = 1 / 20_000  # The share of gaps that the skipped templates would have overturned.
_SAFETY_FACTOR = 1.25  # New text may repeat one of those gaps many times, as a domain repeats its own terms.
_THRESHOLD_STEP = 0.25
_MAX_CLOSE_SHARE = 0.2  # With more close gaps, a cascade saves nothing, as new text has two or three times as many.


def with_cascade(model: Model, train: Corpus) -> Model:
    """Return the model with a cascade, or unchanged if a cascade would not help.

    Args:
        train: The corpus that the model learnt. The costly templates are strongest there, so the threshold that it
            gives errs on the safe side.

    Example:
        >>> import cws
        >>> model = cws.load("runs/a/model").model
        >>> too_little = Corpus.from_words([["我们", "去", "公园"]])
        >>> with_cascade(model, too_little) is model  # It takes 100,000 characters to set the threshold.
        True
    """
    if not isinstance(model, LinearModel) or not model.plain or model.cascade or len(train.chars) < _MIN_CHARS:
        return model
    groups = model.vocabulary.groups
    costly = [number for number, group in enumerate(groups) if not group.is_simple(model.columns.sizes)]
    stride = max(1, len(train.chars) // _SAMPLE_CHARS)
    text = train.select(np.arange(0, len(train), stride)).unlabelled()
    if not costly or len(text.chars) < _MIN_CHARS or text.lengths.max() > model.longest:
        return model

    # A gap's lead is how far its scores favour a cut over a join.
    is_inner = inner_gaps(text)
    cheap_leads = leads(model.without(costly).scores(text)[0])[is_inner]
    full_leads = leads(model.scores(text)[0])[is_inner]
    overturned_leads = np.sort(np.where(cheap_leads * full_leads < 0, np.abs(cheap_leads), 0))
    largest_to_catch = overturned_leads[-1 - int(_MISSED_SHARE * len(cheap_leads))]
    threshold = float(np.floor(_SAFETY_FACTOR * largest_to_catch / _THRESHOLD_STEP) + 1) * _THRESHOLD_STEP
    if np.mean(np.abs(cheap_leads) < threshold) > _MAX_CLOSE_SHARE:
        return model
    return model.but(cascade=Cascade(costly, threshold))
