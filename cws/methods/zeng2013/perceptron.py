"""The word-based averaged perceptron with beam search. Zhang and Clark (2007); Zeng et al. (2013), section 2.2.

It has no gradients, so it needs no Lightning. The search and the updates are in ``cws/kernels/beam``.
"""

import logging
import time
from collections.abc import Sequence

import numpy as np
from tqdm import tqdm

from cws.data import Corpus, Part
from cws.errors import InputError
from cws.job import Run
from cws.methods import method
from cws.methods.zeng2013.settings import PerceptronSettings
from cws.optim.averaging import AveragedPerceptron
from cws.runtime.models.base import Model
from cws.runtime.models.perceptron import Joint, Perceptron
from cws.text.codes import OPEN

_SENTENCES_PER_TICK = 2000  # The progress bar moves after this many.

log = logging.getLogger(__name__)


@method(PerceptronSettings)
def train(run: Run, settings: PerceptronSettings) -> Model:
    """Train a perceptron on ``data.train``.

    Example:
        >>> import cws.train
        >>> overrides = ["method=perceptron", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> metrics["test"]["f1"] > 0.9
        True
    """
    return fit_perceptron(run, "perceptron", beam=settings.beam, margin=settings.margin)


def fit_perceptron(
    run: Run,
    stage: str,
    train: Sequence[Part] | None = None,
    *,
    beam: int,
    margin: float,
    init: Model | None = None,
    epochs: int | None = None,
) -> Perceptron:
    """Train a perceptron as a stage. Where a sentence has open gaps, any cuts there count as right.

    Args:
        train: By default ``data.train``.
        init: A perceptron to continue, or a joint model that holds one. By default it is the run's ``init``.
        epochs: By default ``trainer.max_epochs``.
    """
    parts = train or [Part(run.data.train)]
    start = _starting_point(run, init or run.data.init, beam, margin)
    max_epochs = epochs or run.config["trainer"]["max_epochs"]
    return run.stage(stage, lambda: _run_epochs(run, stage, parts, start, margin, max_epochs))


def _run_epochs(
    run: Run, stage: str, parts: Sequence[Part], start: Perceptron, margin: float, epochs: int
) -> Perceptron:
    """Return the averaged weights of the epoch that is best on dev or, with no ``trainer.patience``, of the last."""
    patience = run.config["trainer"]["patience"]
    corpus = Corpus.concatenate([part.corpus for part in parts])
    learner = AveragedPerceptron(start, margin)
    best_model = start
    best_f1 = -1.0
    best_epoch = 0
    for epoch in range(1, epochs + 1):
        name = f"{stage} epoch {epoch}"
        began = time.perf_counter()
        order = _draw_epoch(parts, np.random.default_rng([run.data.seed, epoch]))
        wrong_gaps = 0
        for first in tqdm(range(0, len(order), _SENTENCES_PER_TICK), name, leave=False, disable=None):
            wrong_gaps += learner.learn(corpus, order[first : first + _SENTENCES_PER_TICK])

        model = learner.mean()
        f1 = run.score(model)["f1"]
        labelled_gaps = int((corpus.cuts[corpus.positions(order)] != OPEN).sum())
        loss = wrong_gaps / max(labelled_gaps, 1)
        seconds = time.perf_counter() - began
        log.info("%s: loss %.4f, dev F1 %.2f, %.1f s", name, loss, 100 * f1, seconds)
        run.record(stage, epoch, {"loss": loss, "seconds": seconds, "dev_f1": f1})
        if patience is None or f1 >= best_f1:
            best_model = model
            best_f1 = f1
            best_epoch = epoch
        elif epoch - best_epoch >= patience:
            break
    run.epochs[stage] = best_epoch
    return run.calibrate(best_model)


def _starting_point(run: Run, init: Model | None, beam: int, margin: float) -> Perceptron:
    """Return the perceptron that training starts from. It keeps the lexicon of ``init``, unless the run has one."""
    if isinstance(init, Joint):
        init = init.perceptron
    lexicon = run.data.conventions.lexicon
    words = lexicon.words if lexicon else None
    if isinstance(init, Perceptron):
        return Perceptron(init.alphabet, init.keys, init.weights, beam, words or init.lexicon, init.temperature)
    if init is not None:
        raise InputError("init: a perceptron starts only from a model of method=perceptron or coregularize")
    temperature = 4.0 + margin / 2  # This is about what calibration finds.
    return Perceptron(run.data.alphabet, np.empty(0, np.uint64), np.empty(0, np.float32), beam, words, temperature)


def _draw_epoch(parts: Sequence[Part], random: np.random.Generator) -> np.ndarray:
    """Return an epoch's sentences, shuffled. Updates have one size, so a part's weight sets how much of it is drawn."""
    drawn = []
    first_sentence = 0
    for part in parts:
        size = len(part.corpus)
        wanted = round(part.weight * (part.per_epoch or size))
        within_part = np.arange(size) if wanted == size else np.resize(random.permutation(size), wanted)
        drawn.append(first_sentence + within_part)
        first_sentence += size
    return random.permutation(np.concatenate(drawn))
