"""Score a finished model as its users will run it."""

from collections.abc import Callable, Container
from dataclasses import replace
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.evaluation.counts import count, scores
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.models.base import CHUNK, ChainModel, Model
from cws.runtime.models.npycrf import WordModel, boundary_probs
from cws.runtime.models.perceptron import BeamModel
from cws.text.codes import CUT

_TEMPERATURES = 2.0 ** np.arange(-2, 3.01, 0.25)


def predict(model: Model, rules: Rules, gold: Corpus) -> Corpus:
    """The model's segmentation of a corpus's bare text."""
    return model.decode_all(replace(Constraints(model.alphabet, rules)(gold.texts()), lines=gold.lines, path=gold.path))


def evaluate(model: Model, rules: Rules, gold: Corpus, vocabulary: Container[str] | None = None) -> dict[str, float]:
    return scores(count(gold, predict(model, rules, gold), vocabulary))


def calibrate(model: Any, dev: Corpus) -> Any:
    """Set a model's temperature, so that its probabilities are true. Training with a margin inflates scores."""
    if isinstance(model, BeamModel):  # as a multiple of its own
        return set_temperature(model, dev, model.lattice, lambda beam, at: beam.boundary_probs(at), model.temperature)
    if isinstance(model, WordModel):
        return set_temperature(model, dev, model.scored, lambda scored, at: boundary_probs(scored[0], scored[1] / at))

    def chances(lattice: Any, temperature: float) -> np.ndarray:
        model.temperature = temperature
        return model.tag_posteriors(lattice)[:, 1::2].sum(1)

    return set_temperature(model, dev, model.lattice, chances) if isinstance(model, ChainModel) else model


def set_temperature(
    model: Any,
    dev: Corpus,
    prepare: Callable[[Corpus], Any],
    chances: Callable[[Any, float], np.ndarray],
    scale: float = 1.0,
) -> Any:
    """Give a model the temperature under which dev's boundaries are likeliest, searched coarsely and then finely.

    Args:
        prepare: Scores bare text, once.
        chances: From those scores and a temperature, ``[chars]`` probabilities of a cut.
        scale: A factor on the temperatures that are tried.
    """
    sample = next(dev.chunks(CHUNK // 2))
    if len(sample.chars) < 1000:  # too few errors to learn from
        return model
    scored, gold, choices = prepare(sample.unlabelled()), sample.cuts == CUT, (scale * _TEMPERATURES).tolist()

    def surprise(temperature: float) -> float:
        cut = chances(scored, temperature)
        return float(-np.log(np.maximum(np.where(gold, cut, 1 - cut), 1e-6)).sum())

    coarse = choices.index(min(choices[::4], key=surprise))
    model.temperature = min(choices[max(coarse - 3, 0) : coarse + 4], key=surprise)
    return model
