"""Refuse a model whose arrays fit each other, but hold values that training never gives.

The constructors check all that keeps the compiled code inside its arrays. These further checks are for a model that
comes from a file. Without them it would give wrong words with no message, or fail only when it meets some text.
"""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.features.guide import Guide
from cws.runtime.models.base import ChainModel, Model
from cws.runtime.models.ensemble import Ensemble
from cws.runtime.models.labelled import LabelledModel
from cws.runtime.models.linear import LinearModel
from cws.runtime.models.standards import MultiStandardModel
from cws.text.alphabet import CHARACTER_TYPES, Alphabet
from cws.text.clusters import SPACE

# Within these limits, no score overflows float32 as it is summed and then divided by the temperature.
_MAX_WEIGHT = 1e24
_MAX_TEMPERATURE = 1e9

_LAST_WHITESPACE = 0x3000
_NEWLINE = ord("\n")
# Together, these sentences have each start, each end and each transition of the four position tags.
_PROBES = [["a"], ["bb", "a", "a", "dddd", "bb"]]


def require_sound(model: Model) -> None:
    """Raise a ``ValueError`` if a model, or a CRF inside it, has values that it could not segment with."""
    _check_alphabet(model.alphabet)
    inner: list[object] = []
    if isinstance(model, ChainModel) and not 1 / _MAX_TEMPERATURE <= model.temperature <= _MAX_TEMPERATURE:
        raise ValueError(f"its temperature is {model.temperature}")
    if isinstance(model, LinearModel | LabelledModel):
        _check_weights(model)
        _check_paths(model)
        inner += [source.model for source in model.columns.sources if isinstance(source, Guide)]
    elif isinstance(model, Ensemble):
        _check_numbers(np.array(model.weights))
        inner += model.members
    elif isinstance(model, MultiStandardModel):
        inner += model.members.values()
    for each in inner:
        if isinstance(each, Model):
            require_sound(each)


def _check_alphabet(alphabet: Alphabet) -> None:
    if alphabet.types.max() > len(CHARACTER_TYPES):
        raise ValueError("a character has an unknown type")
    whitespace = [code for code in range(_LAST_WHITESPACE + 1) if chr(code).isspace()]
    if np.flatnonzero(alphabet.clusters == SPACE).tolist() != whitespace:
        raise ValueError("its whitespace is not Unicode's")
    if np.flatnonzero(alphabet.fold == _NEWLINE).tolist() != [_NEWLINE]:
        raise ValueError("a character is folded to or from a line feed")


def _check_weights(model: LinearModel | LabelledModel) -> None:
    _check_numbers(model.weights)
    _check_numbers(model.transitions[model.transitions != -np.inf])  # A transition may be forbidden outright.
    if isinstance(model, LinearModel) and model.pair_weights is not None:
        _check_numbers(model.pair_weights)


def _check_numbers(weights: np.ndarray) -> None:
    if not -_MAX_WEIGHT <= float(weights.min(initial=0)) <= float(weights.max(initial=0)) <= _MAX_WEIGHT:
        raise ValueError("a weight is not a number, or is far too large")


def _check_paths(model: LinearModel | LabelledModel) -> None:
    """Check that the tags and the transitions can spell words of any length, one after another."""
    scheme = model.scheme
    is_legal = np.vstack([scheme.allowed, scheme.allowed_starts, scheme.allowed_ends]) & (model.transitions > -np.inf)
    for words in _PROBES:
        reachable = is_legal[-2]
        for allowed in scheme.masks[scheme.mask_ids(Corpus.from_words([words]).cuts)]:
            current = reachable & allowed
            reachable = is_legal[:-2][current].any(axis=0)
        if not (current & is_legal[-1]).any():
            raise ValueError("its tags cannot spell every word")
