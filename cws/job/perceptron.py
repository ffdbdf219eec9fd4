"""The epochs of a word-based perceptron, which needs no Lightning."""

import logging
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from tqdm import tqdm

from cws.corpus.corpus import Corpus
from cws.data.batch import Part
from cws.errors import InputError
from cws.optim.averaging import AveragedPerceptron
from cws.runtime.models.base import Model
from cws.runtime.models.perceptron import Joint, Perceptron
from cws.text.codes import OPEN

if TYPE_CHECKING:
    from cws.job.run import Run

_SENTENCES = 2000  # between moves of the progress bar

log = logging.getLogger(__name__)


def train_perceptron(
    run: "Run", stage: str, parts: Sequence[Part], start: Perceptron, margin: float, epochs: int, patience: int | None
) -> Perceptron:
    """The mean weights at the epoch that was best on dev, or with no ``patience`` at the last."""
    corpus = Corpus.concatenate([part.corpus for part in parts])
    best, best_f1, run.epochs[stage] = start, -1.0, 0
    learner = AveragedPerceptron(start, margin)
    for epoch in range(1, epochs + 1):
        name, began, wrong = f"{stage} epoch {epoch}", time.perf_counter(), 0
        order = _drawn(parts, np.random.default_rng([run.data.seed, epoch]))
        for first in tqdm(range(0, len(order), _SENTENCES), name, leave=False, disable=None):
            wrong += learner.learn(corpus, order[first : first + _SENTENCES])
        model = learner.mean()
        f1, loss = run.score(model)["f1"], wrong / max(int((corpus.cuts[corpus.positions(order)] != OPEN).sum()), 1)
        seconds = time.perf_counter() - began
        log.info("%s: loss %.4f, dev F1 %.2f, %.1f s", name, loss, 100 * f1, seconds)
        run.record(stage, epoch, {"loss": loss, "seconds": seconds, "dev_f1": f1})
        if patience is None or f1 >= best_f1:
            best, best_f1, run.epochs[stage] = model, f1, epoch
        elif epoch - run.epochs[stage] >= patience:
            break
    return run.calibrate(best)


def starting_point(run: "Run", init: Model | None, beam: int, margin: float) -> Perceptron:
    """The lexicon of ``init`` is kept unless the run has one."""
    init = init.perceptron if isinstance(init, Joint) else init
    lexicon = run.data.lexicon.words if run.data.lexicon else None
    if isinstance(init, Perceptron):
        return Perceptron(init.alphabet, init.keys, init.weights, beam, lexicon or init.lexicon, init.temperature)
    if init is not None:
        raise InputError("init: a perceptron starts only from a model of method=perceptron or coregularize")
    temperature = 4.0 + margin / 2  # about what calibration finds
    return Perceptron(run.data.alphabet, np.empty(0, np.uint64), np.empty(0, np.float32), beam, lexicon, temperature)


def _drawn(parts: Sequence[Part], random: np.random.Generator) -> np.ndarray:
    """An epoch's sentences, shuffled. An update has one size, so a part's weight decides how much of it is drawn."""
    first, chosen = 0, []
    for part in parts:
        size = len(part.corpus)
        wanted = round(part.weight * (part.per_epoch or size))
        chosen.append(first + (np.arange(size) if wanted == size else np.resize(random.permutation(size), wanted)))
        first += size
    return random.permutation(np.concatenate(chosen))
