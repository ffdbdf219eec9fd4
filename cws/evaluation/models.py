"""Run a finished model on a gold corpus, to score it or to calibrate its probabilities."""

from collections.abc import Callable, Container
from dataclasses import replace
from typing import TypeVar

import numpy as np

from cws.corpus.corpus import Corpus
from cws.evaluation.counts import count, scores
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.models.base import CHUNK, ChainModel, Model
from cws.runtime.models.npycrf import WordModel, boundary_probs
from cws.runtime.models.perceptron import BeamModel
from cws.runtime.models.respelling import under_rules
from cws.text.codes import CUT

ModelT = TypeVar("ModelT")

# The candidates run from 1/4 to 8, in quarters of an octave. The first pass of the search tries whole octaves.
_TEMPERATURES = 2.0 ** np.arange(-2, 3.01, 0.25)
_STEPS_PER_OCTAVE = 4
_MIN_CHARS = 1000  # A smaller dev set has too few errors to calibrate on.
_MIN_PROBABILITY = 1e-6  # This bounds the loss of a gap that the model rules out.


def predict(model: Model, rules: Rules, gold: Corpus) -> Corpus:
    """Return the model's segmentation of the corpus's bare text, under the rules that its users will run it with."""
    text = Constraints(model.alphabet, rules)(gold.spaced_texts())
    return under_rules(model, rules).decode_all(replace(text, lines=gold.lines, path=gold.path))


def evaluate(model: Model, rules: Rules, gold: Corpus, vocabulary: Container[str] | None = None) -> dict[str, float]:
    """Return the model's ``scores`` on a gold corpus. The training ``vocabulary`` adds the OOV scores."""
    return scores(count(gold, predict(model, rules, gold), vocabulary))


def calibrate(model: ModelT, dev: Corpus) -> ModelT:
    """Set the model's temperature to the one under which the boundaries of ``dev`` are likeliest.

    Training with a margin inflates the scores, which makes the model too sure of itself. Dividing them by a
    temperature mends the probabilities, and leaves the best segmentation as it is.

    Returns:
        The same model. It is unchanged if ``dev`` is tiny, or if it is of a kind that has no temperature.
    """
    if not isinstance(model, BeamModel | WordModel | ChainModel):
        return model
    sample = next(dev.chunks(CHUNK // 2))
    if len(sample.chars) < _MIN_CHARS:
        return model
    # A perceptron's scores have no natural scale, so its candidates are multiples of the temperature that it has.
    scale = model.temperature if isinstance(model, BeamModel) else 1.0
    cut_probabilities = _cut_probabilities(model, sample.unlabelled())
    model.temperature = _best_temperature(cut_probabilities, sample.cuts == CUT, (scale * _TEMPERATURES).tolist())
    return model


def _cut_probabilities(model: BeamModel | WordModel | ChainModel, text: Corpus) -> Callable[[float], np.ndarray]:
    """Score the text once, and return a function from a temperature to each gap's probability of a cut."""
    if isinstance(model, BeamModel):
        return model.lattice(text).boundary_probs
    if isinstance(model, WordModel):
        word_lattice, edge_scores = model.scored(text)
        return lambda temperature: boundary_probs(word_lattice, edge_scores / temperature)
    lattice = model.lattice(text)

    def at_temperature(temperature: float) -> np.ndarray:
        model.temperature = temperature
        # The tags are in the order B, S, I, E, so the odd ones end a word.
        return model.tag_posteriors(lattice)[:, 1::2].sum(1)

    return at_temperature


def _best_temperature(
    cut_probabilities: Callable[[float], np.ndarray], is_cut: np.ndarray, candidates: list[float]
) -> float:
    """Return the candidate with the least log loss on the gold gaps, searching coarsely and then finely."""

    def log_loss(temperature: float) -> float:
        cut = cut_probabilities(temperature)
        of_gold = np.where(is_cut, cut, 1 - cut)
        return float(-np.log(np.maximum(of_gold, _MIN_PROBABILITY)).sum())

    coarse = candidates.index(min(candidates[::_STEPS_PER_OCTAVE], key=log_loss))
    nearby = candidates[max(coarse - _STEPS_PER_OCTAVE + 1, 0) : coarse + _STEPS_PER_OCTAVE]
    return min(nearby, key=log_loss)
