"""Train one word-based perceptron, as ``fit`` trains one CRF."""

import logging
import time
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from cws.corpus.corpus import Corpus
from cws.errors import InputError
from cws.kernels.beam.search import MAX_BEAM
from cws.runtime.perceptron import BeamModel, Perceptron
from cws.text.codes import OPEN
from cws.training.averaging import AveragedPerceptron
from cws.training.evaluate import set_temperature
from cws.training.run import Run
from cws.training.settings import require_number

_SENTENCES = 2000  # between moves of the progress bar

log = logging.getLogger(__name__)
Searched = TypeVar("Searched", bound=BeamModel)


def check_perceptron(run: Run) -> None:
    """Refuse a task or a setting that the perceptron cannot take. Call it before any training."""
    method = run.config.method
    if run.scheme.label_names:
        raise InputError(f"method={method.name} finds words and no labels; set task=words, or use method=crf")
    require_number(run.config, "method.beam", 1, MAX_BEAM, whole=True)
    require_number(run.config, "method.margin", 0, 1000)


def fit_perceptron(
    run: Run,
    stage: str,
    train: Sequence[Corpus] | None = None,
    *,
    init: Perceptron | None = None,
    epochs: int | None = None,
) -> Perceptron:
    """Train a perceptron as a stage of a run, or fetch it if a resumed run had finished it.

    Args:
        train: Corpora to shuffle together, by default the run's. A sentence with open gaps is a constraint: any
            segmentation that keeps its other gaps is right.
        init: A model to start from. Its lexicon is kept unless the run has one.
        epochs: By default ``trainer.max_epochs``.

    Returns:
        The mean weights at the epoch that was best on dev, or with no ``trainer.patience`` at the last.
    """
    config, patience = run.config, run.config.trainer.patience

    def train_stage() -> Perceptron:
        corpus = Corpus.concatenate(train or [run.train])
        best, best_f1, run.epochs[stage] = _starting_point(run, init), -1.0, 0
        learner = AveragedPerceptron(best, config.method.margin)
        for epoch in range(1, 1 + (config.trainer.max_epochs if epochs is None else epochs)):
            name, began, wrong = f"{stage} epoch {epoch}", time.perf_counter(), 0
            order = np.random.default_rng([config.seed, epoch]).permutation(len(corpus))
            for first in tqdm(range(0, len(order), _SENTENCES), name, leave=False, disable=None):
                wrong += learner.learn(corpus, order[first : first + _SENTENCES])
            model = learner.mean()
            f1, loss = run.score(model)["f1"], wrong / max(int((corpus.cuts != OPEN).sum()), 1)
            seconds = time.perf_counter() - began
            log.info("%s: loss %.4f, dev F1 %.2f, %.1f s", name, loss, 100 * f1, seconds)
            run.record(stage, epoch, {"loss": loss, "seconds": seconds, "dev_f1": f1})
            if patience is None or f1 >= best_f1:
                best, best_f1, run.epochs[stage] = model, f1, epoch
            elif epoch - run.epochs[stage] >= patience:
                break
        return calibrate_beam(best, run.dev)

    return run.stage(stage, train_stage)


def calibrate_beam(model: Searched, dev: Corpus) -> Searched:
    """Set the temperature, as a multiple of the model's own."""
    return set_temperature(model, dev, model.lattice, lambda beam, at: beam.boundary_probs(at), model.temperature)


def _starting_point(run: Run, init: Perceptron | None) -> Perceptron:
    method, lexicon = run.config.method, run.lexicon.words if run.lexicon else None
    if init is not None:
        return Perceptron(
            init.alphabet, init.keys, init.weights, method.beam, lexicon or init.lexicon, init.temperature
        )
    temperature = 4.0 + method.margin / 2  # about what calibration finds
    return Perceptron(run.alphabet, np.empty(0, np.uint64), np.empty(0, np.float32), method.beam, lexicon, temperature)
