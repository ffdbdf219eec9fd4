"""Give a trained model a cascade, where that saves time and changes next to no words."""

from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.runtime.models.cascade import Cascade, inner_gaps, leads
from cws.runtime.models.linear import LinearModel

_LEAST, _SAMPLE = 100_000, 300_000  # characters: the fewest that show how often a gap changes, and about the most read
_CHANGED = 1 / 20_000  # the share of gaps that the late groups may overturn unseen
_CARE = 1.25  # a factor on the threshold, for a text that repeats one of those gaps, as a domain's own terms do
_DOUBTFUL = 0.2  # the share of gaps past which a cascade saves nothing; new text has two or three times as many


def with_cascade(model: Any, train: Corpus) -> Any:
    """The model with a cascade, or as it is. The late groups are strongest on ``train``, so that errs towards care."""
    if not isinstance(model, LinearModel) or not model.plain or model.cascade or len(train.chars) < _LEAST:
        return model
    late = [number for number, group in enumerate(model.vocabulary.groups) if not group.is_simple(model.columns.sizes)]
    text = train.select(np.arange(0, len(train), max(1, len(train.chars) // _SAMPLE))).unlabelled()
    if not late or len(text.chars) < _LEAST or text.lengths.max() > model.longest:
        return model
    inner = inner_gaps(text)
    early, whole = (leads(each.scores(text)[0])[inner] for each in (model.without(late), model))
    overturned = np.sort(np.abs(early) * (early * whole < 0))
    sure = float(np.floor(4 * _CARE * overturned[-1 - int(_CHANGED * len(early))]) + 1) / 4
    if np.mean(np.abs(early) < sure) > _DOUBTFUL:
        return model
    return model.but(cascade=Cascade(late, sure))
