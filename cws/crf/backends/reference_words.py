"""The semi-Markov recurrences of ``cws/crf/reference.py`` as a back end. See ``reference_chain.py``."""

from torch import Tensor

from cws.crf import reference
from cws.crf.backends import covariance, torch_words
from cws.crf.backends.interface import WordSums
from cws.crf.scores import WordScores, widest_type

# The torch back end's forms of these two are plain loops already.
nbest = torch_words.nbest
sample = torch_words.sample


def sums(scores: WordScores, gradients: bool) -> WordSums:
    if not gradients:
        return reference.word_log_partition(_widened(scores)), None, None
    log_z, words, pairs = reference.word_marginals(_widened(scores))
    time = scores.words.shape[1]
    dtype = scores.words.dtype
    return log_z, words[:, :time].to(dtype), None if scores.pairs is None else pairs[:, :time].to(dtype)


def covariances(scores: WordScores, weights: Tensor) -> Tensor:
    return covariance.of_words(sums, scores, weights)


def viterbi(scores: WordScores) -> tuple[Tensor, Tensor]:
    return reference.word_viterbi(scores.to(widest_type(scores.words)))


def _widened(scores: WordScores) -> WordScores:
    return scores.to(widest_type(scores.words)).nonempty()
