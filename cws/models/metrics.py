"""Word scores as torchmetrics metrics."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

import torch
from torch import Tensor
from torchmetrics import Metric

from cws.corpus.corpus import Corpus
from cws.evaluation.counts import COUNTS, count, scores

Sentences = Corpus | Iterable[Sequence[str]]


class WordScores(Metric):
    """Computes word precision, recall and F1, and tag accuracy, as a dict.

    The state is a set of integer counts, so the result is the same however the sentences are split among batches and
    processes.

    Args:
        vocabulary: The training words. With them, the result also has the OOV rate, and OOV and IV recall.

    Example:
        >>> WordScores()(["我 喝 绿 茶"], ["我 喝 绿茶"])["precision"].item()
        0.5
    """

    full_state_update = False
    higher_is_better = True
    is_differentiable = False
    counts: Tensor

    def __init__(self, vocabulary: Container[str] | None = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.vocabulary = vocabulary
        self.add_state("counts", torch.zeros(COUNTS, dtype=torch.int64), dist_reduce_fx="sum")

    def update(self, preds: Sentences, target: Sentences) -> None:
        """Count some sentences. A sentence is a list of words, or a string with spaces between its words."""
        counts = count(_as_corpus(target), _as_corpus(preds), self.vocabulary)
        self.counts += torch.from_numpy(counts).to(self.counts.device)

    def compute(self) -> Any:
        found = scores(self.counts.cpu().numpy())
        return {name: torch.tensor(value, dtype=torch.float64) for name, value in found.items() if value is not None}


class WordF1(WordScores):
    """Computes word F1 alone, as one tensor that ``self.log`` can take.

    Example:
        >>> WordF1()([["我", "喝", "绿茶"]], [["我", "喝", "绿茶"]]).item()
        1.0
    """

    def compute(self) -> Tensor:
        return torch.tensor(scores(self.counts.cpu().numpy())["f1"], device=self.counts.device)


def objective(found: Mapping[str, float]) -> float:
    """Return the score that early stopping follows: the F1 of words with their labels if there are any, or of words."""
    return found.get("joint_f1", found["f1"])


def _as_corpus(sentences: Sentences) -> Corpus:
    if isinstance(sentences, Corpus):
        return sentences
    return Corpus.from_words(sentence.split() if isinstance(sentence, str) else sentence for sentence in sentences)
