"""The longest word worth trying at each position: by script, or predicted from labelled text."""

import math
from typing import Any

import numpy as np

from cws.kernels.cache import jit
from cws.lm.npylm import Sentences
from cws.lm.seating import mix, signed
from cws.lm.spelling import SCRIPT_SHIFT
from cws.lm.symbols import HAN, HIRAGANA, KATAKANA, THAI, scripts_of

_WEIGHTS, _FEATURES = 1 << 17, 8
_LOG_MEANS = np.linspace(-8, 4, 385)  # the grid on which quantiles are tabulated
_DISPERSIONS = 2.0 ** np.arange(-1, 9)
_RATE, _EPOCHS, _FITTING_DISPERSION = 0.1, 2, 8.0
_HELD_OUT = 8  # one word in this many


class ScriptLimits:
    """A limit for each script of a word's last character: ``longest`` for all, or else what is usual in each."""

    kind = "script_limits"

    def __init__(self, limits: np.ndarray) -> None:
        self.limits = limits

    @classmethod
    def of(cls, longest: int | None, hiragana: int = 8) -> "ScriptLimits":
        limits = np.full(8, longest or 4, np.uint8)
        if longest is None:
            limits[[HAN, HIRAGANA, KATAKANA, THAI]] = 4, hiragana, 8, 12
        return cls(limits)

    def state(self) -> dict[str, Any]:
        return {"limits": self.limits}

    def __call__(self, symbols: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        return self.limits[scripts_of(symbols)]


class LengthPredictor:
    """Given that a word ends here, its length less one is negative binomial with a log-linear mean.

    Fujii et al. (2017), section 5.2. The features, hashed, are the last characters and the next, their scripts, how
    long the script has run, and how often it has changed of late.

    Args:
        limits: the length to allow at each point of a fixed grid of log means.
    """

    kind = "length_predictor"

    def __init__(self, weights: np.ndarray, limits: np.ndarray) -> None:
        if weights.ndim != 1 or len(weights).bit_count() != 1 or limits.shape != _LOG_MEANS.shape:
            raise ValueError("the length predictor has the wrong size")
        self.weights, self.limits = weights, limits

    @classmethod
    def fit(cls, gold: Sentences, coverage: float, longest: int) -> "LengthPredictor":
        """Fit the mean on most words, and on the rest the dispersion and the quantile that admits ``coverage``."""
        lasts = np.flatnonzero(gold.cuts)
        extra = np.minimum(np.diff(lasts, prepend=-1), longest) - 1
        size = min(_WEIGHTS, _FEATURES << len(lasts).bit_length())
        features = _features(gold.symbols, gold.offsets, size)[lasts]
        order = np.random.default_rng(0).permutation(len(lasts))
        held, used = np.split(order, [-(-len(order) // _HELD_OUT)])
        weights = _regress(features, extra, np.tile(used, _EPOCHS), size)
        cells = _grid_points(weights, features[held]), extra[held]
        tables = [_probabilities(dispersion, longest) for dispersion in _DISPERSIONS]
        table = max(tables, key=lambda each: np.log(each[cells] + 1e-300).sum())
        shorter = np.cumsum(table, axis=1) - table
        level = np.quantile(shorter[cells], coverage, method="higher")
        return cls(weights, (shorter <= level).sum(1).astype(np.uint8))

    def state(self) -> dict[str, Any]:
        return {"weights": self.weights, "limits": self.limits}

    def __call__(self, symbols: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """``[chars]`` uint8."""
        return self.limits[_grid_points(self.weights, _features(symbols, offsets, len(self.weights)))]


def _probabilities(dispersion: float, longest: int) -> np.ndarray:
    """``[log means, longest]``, the negative-binomial probability of 0, 1, 2..."""
    counts, means = np.arange(longest), np.exp(_LOG_MEANS)[:, None]
    ways = [math.lgamma(count + dispersion) - math.lgamma(dispersion) - math.lgamma(count + 1) for count in counts]
    return np.exp(ways + counts * np.log(means / (means + dispersion)) - dispersion * np.log1p(means / dispersion))


def _grid_points(weights: np.ndarray, features: np.ndarray) -> np.ndarray:
    log_means = weights[features] @ np.ones(_FEATURES, np.float32)
    points = np.rint((log_means - _LOG_MEANS[0]) / (_LOG_MEANS[1] - _LOG_MEANS[0]))
    return points.clip(0, len(_LOG_MEANS) - 1).astype(np.int64)


@jit
def _features(symbols: np.ndarray, offsets: np.ndarray, size: int) -> np.ndarray:
    """``[chars, _FEATURES]`` indices of weights, whose number is a power of two."""
    features = np.empty((len(symbols), _FEATURES), np.int32)
    for sentence in range(len(offsets) - 1):
        previous = scripts = run = changes = 0  # scripts: four bits for each of the last; changes: one bit for each
        for position in range(offsets[sentence], offsets[sentence + 1]):
            symbol = signed(symbols[position])
            following = signed(symbols[position + 1]) if position + 1 < offsets[sentence + 1] else 0
            script = (symbol >> SCRIPT_SHIFT) + 1
            changed = script != scripts & 0xF
            run, changes = 1 if changed else min(run + 1, 24), (changes << 1 | changed) & 0xFF
            scripts = (scripts << 4 | script) & 0xFFFFF
            recent = 0
            for bit in range(8):
                recent += changes >> bit & 1
            pair, course = previous << 24 | symbol, (run << 4 | script) << 4 | following >> SCRIPT_SHIFT
            values = (0, symbol, previous, following, pair, scripts, course, recent)
            for feature in range(_FEATURES):
                features[position, feature] = mix(np.uint64(feature << 56), values[feature]) & np.uint64(size - 1)
            previous = symbol
    return features


@jit
def _regress(features: np.ndarray, counts: np.ndarray, order: np.ndarray, size: int) -> np.ndarray:
    """Adagrad on the log-likelihood."""
    weights, squares = np.zeros(size, np.float32), np.full(size, 1.0)
    for example in order:
        log_mean = 0.0
        for index in features[example]:
            log_mean += weights[index]
        mean = np.exp(log_mean)
        gradient = (counts[example] - mean) / (1 + mean / _FITTING_DISPERSION)
        for index in features[example]:
            squares[index] += gradient * gradient
            weights[index] += _RATE * gradient / np.sqrt(squares[index])
    return weights
