"""Limit the length of the candidate words that end at each character, which keeps the word lattice small.

Both classes are called with a text's symbols and offsets, and return the limit at each character.
"""

import math
from typing import Any

import numpy as np

from cws.kernels.cache import jit
from cws.lm.npylm import Sentences
from cws.lm.seating import as_int64, mix
from cws.lm.spelling import NUM_SCRIPTS, SCRIPT_SHIFT
from cws.lm.symbols import HAN, HIRAGANA, KATAKANA, THAI, scripts_of

_NUM_FEATURES = 8
_MAX_WEIGHTS = 1 << 17
_LONGEST_RUN = 24  # In a feature, a longer run of one script counts as this long.
_LOG_MEANS = np.linspace(-8, 4, 385)  # The grid on which the limits are tabulated. Saved models depend on it.

_LEARNING_RATE = 0.1
_EPOCHS = 2
_FITTING_DISPERSION = 8.0  # The dispersion that is assumed while the mean is fitted.
_DISPERSIONS = 2.0 ** np.arange(-1, 9)  # The final one is chosen from these.
_HOLD_OUT_ONE_IN = 8


class ScriptLimits:
    """Limits that depend only on the script of a word's last character.

    Args:
        limits: ``[NUM_SCRIPTS]`` uint8.
    """

    kind = "script_limits"

    def __init__(self, limits: np.ndarray) -> None:
        self.limits = _checked(limits, NUM_SCRIPTS)

    @classmethod
    def of(cls, longest: int | None, hiragana: int = 8) -> "ScriptLimits":
        """Return the limit ``longest`` for every script or, if that is None, a limit that suits each script.

        In the second case, ``hiragana`` is the limit for a word that ends in hiragana.
        """
        limits = np.full(NUM_SCRIPTS, longest or 4, np.uint8)
        if longest is None:
            for script, limit in {HAN: 4, HIRAGANA: hiragana, KATAKANA: 8, THAI: 12}.items():
                limits[script] = limit
        return cls(limits)

    def state(self) -> dict[str, Any]:
        return {"limits": self.limits}

    def __call__(self, symbols: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Return the length of the longest candidate word that ends at each character, as ``[chars]`` uint8."""
        return self.limits[scripts_of(symbols)]


class LengthPredictor:
    """Limits that are predicted from the context, by a model of labelled text (Fujii et al., 2017, section 5.2).

    Given that a word ends at a character, its length minus one follows a negative binomial distribution, whose log mean
    is linear in hashed features of the context. The limit is a high quantile of that distribution.

    Args:
        weights: The weights of the hashed features. Their number is a power of two.
        limits: The limit at each point of a fixed grid of log means, as uint8.
    """

    kind = "length_predictor"

    def __init__(self, weights: np.ndarray, limits: np.ndarray) -> None:
        if weights.ndim != 1 or len(weights).bit_count() != 1 or not np.isfinite(weights).all():
            raise ValueError("the length predictor's weights are not finite, or not a power of two in number")
        self.weights = weights
        self.limits = _checked(limits, len(_LOG_MEANS))

    @classmethod
    def fit(cls, gold: Sentences, coverage: float, longest: int) -> "LengthPredictor":
        """Fit a predictor to segmented text.

        Args:
            gold: The text. One word in eight is held out to choose the dispersion and the quantile, and the regression
                of the mean is trained on the others.
            coverage: The share of words that should lie within their limits.
            longest: No limit is higher than this.
        """
        last_chars = np.flatnonzero(gold.cuts)
        num_words = len(last_chars)
        extra_chars = np.minimum(np.diff(last_chars, prepend=-1), longest) - 1
        num_weights = min(_MAX_WEIGHTS, _NUM_FEATURES << num_words.bit_length())
        features = _features(gold.symbols, gold.offsets, num_weights)[last_chars]

        shuffled = np.random.default_rng(0).permutation(num_words)
        held_out, training = np.split(shuffled, [math.ceil(num_words / _HOLD_OUT_ONE_IN)])
        weights = _fit_log_mean(features, extra_chars, np.tile(training, _EPOCHS), num_weights)

        # Choose the dispersion under which the held-out lengths are likeliest.
        observed = (_grid_points(weights, features[held_out]), extra_chars[held_out])
        tables = [_negative_binomial(dispersion, longest) for dispersion in _DISPERSIONS]
        probabilities = max(tables, key=lambda table: np.log(table[observed] + 1e-300).sum())

        # Allow a length if the probability of a shorter word is at most a threshold that achieves ``coverage``.
        shorter = np.cumsum(probabilities, axis=1) - probabilities
        threshold = np.quantile(shorter[observed], coverage, method="higher")
        return cls(weights, (shorter <= threshold).sum(axis=1).astype(np.uint8))

    def state(self) -> dict[str, Any]:
        return {"weights": self.weights, "limits": self.limits}

    def __call__(self, symbols: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Return the length of the longest candidate word that ends at each character, as ``[chars]`` uint8."""
        features = _features(symbols, offsets, len(self.weights))
        return self.limits[_grid_points(self.weights, features)]


def _checked(limits: np.ndarray, size: int) -> np.ndarray:
    """Return a table of limits, or raise a ``ValueError`` unless the kernels can size their lattices by it."""
    if limits.dtype != np.uint8 or limits.shape != (size,) or not limits.all():
        raise ValueError(f"the limits on the length of words are not {size} numbers from 1 to 255")
    return limits


def _negative_binomial(dispersion: float, longest: int) -> np.ndarray:
    """Return the probability of each count below ``longest`` at each log mean of the grid, ``[grid, longest]``."""
    counts = np.arange(longest)
    means = np.exp(_LOG_MEANS)[:, None]
    log_coefficients = [math.lgamma(k + dispersion) - math.lgamma(dispersion) - math.lgamma(k + 1) for k in counts]
    return np.exp(
        log_coefficients + counts * np.log(means / (means + dispersion)) - dispersion * np.log1p(means / dispersion)
    )


def _grid_points(weights: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Return the index of the point of the grid that is nearest to the log mean of each row of features."""
    log_means = weights[features] @ np.ones(_NUM_FEATURES, np.float32)
    points = np.rint((log_means - _LOG_MEANS[0]) / (_LOG_MEANS[1] - _LOG_MEANS[0]))
    return points.clip(0, len(_LOG_MEANS) - 1).astype(np.int64)


@jit
def _features(symbols: np.ndarray, offsets: np.ndarray, num_weights: int) -> np.ndarray:
    """Return the indices of the weights of each character's features, ``[chars, 8]``. Saved models depend on them."""
    features = np.empty((len(symbols), _NUM_FEATURES), np.int32)
    for sentence in range(len(offsets) - 1):
        end = offsets[sentence + 1]
        previous = 0
        last_scripts = 0  # The scripts of the last five characters, in four bits each.
        last_changes = 0  # For each of the last eight characters, a bit that says whether the script changed there.
        run = 0  # The number of characters since the script changed.
        for position in range(offsets[sentence], end):
            symbol = as_int64(symbols[position])
            following = as_int64(symbols[position + 1]) if position + 1 < end else 0
            script = (symbol >> SCRIPT_SHIFT) + 1
            changed = script != (last_scripts & 0xF)
            run = 1 if changed else min(run + 1, _LONGEST_RUN)
            last_scripts = ((last_scripts << 4) | script) & 0xFFFFF
            last_changes = ((last_changes << 1) | changed) & 0xFF
            num_changes = 0
            for bit in range(8):
                num_changes += (last_changes >> bit) & 1

            bias = 0
            bigram = (previous << 24) | symbol
            run_and_next_script = (run << 8) | (script << 4) | (following >> SCRIPT_SHIFT)
            values = (bias, symbol, previous, following, bigram, last_scripts, run_and_next_script, num_changes)
            for feature in range(_NUM_FEATURES):
                hashed = mix(np.uint64(feature << 56), values[feature])
                features[position, feature] = hashed & np.uint64(num_weights - 1)
            previous = symbol
    return features


@jit
def _fit_log_mean(features: np.ndarray, counts: np.ndarray, order: np.ndarray, num_weights: int) -> np.ndarray:
    """Return the weights of a negative binomial regression, after an Adagrad step on each example in ``order``."""
    weights = np.zeros(num_weights, np.float32)
    squares = np.full(num_weights, 1.0)
    for example in order:
        log_mean = 0.0
        for index in features[example]:
            log_mean += weights[index]
        mean = np.exp(log_mean)
        gradient = (counts[example] - mean) / (1 + mean / _FITTING_DISPERSION)  # That of the log-likelihood.
        for index in features[example]:
            squares[index] += gradient * gradient
            weights[index] += _LEARNING_RATE * gradient / np.sqrt(squares[index])
    return weights
