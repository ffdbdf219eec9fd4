"""Word scores as torchmetrics metrics."""

from collections.abc import Container, Iterable, Sequence
from typing import Any

import torch
from torch import Tensor
from torchmetrics import Metric

from cws.corpus.corpus import Corpus
from cws.evaluation.counts import COUNTS, count, scores

Sentences = Corpus | Iterable[Sequence[str]]


class WordScores(Metric):
    """Precision, recall, F1 and tag accuracy; given the training words, also OOV rate and OOV and IV recall.

    The state is integer counts, so any split across batches and processes gives the same result.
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
        """Each is a list of sentences, and a sentence is a list of words or a string with spaces between them."""
        self.counts += torch.from_numpy(count(_corpus(target), _corpus(preds), self.vocabulary)).to(self.counts.device)

    def compute(self) -> Any:
        found = scores(self.counts.cpu().numpy())
        return {name: torch.tensor(value, dtype=torch.float64) for name, value in found.items() if value is not None}


class WordF1(WordScores):
    """The F1 of ``WordScores`` alone, which ``self.log`` can take."""

    def compute(self) -> Tensor:
        return torch.tensor(scores(self.counts.cpu().numpy())["f1"], device=self.counts.device)


def objective(found: dict[str, float]) -> float:
    """The score that early stopping follows."""
    return found.get("joint_f1", found["f1"])


def _corpus(sentences: Sentences) -> Corpus:
    if isinstance(sentences, Corpus):
        return sentences
    return Corpus.from_words(each.split() if isinstance(each, str) else each for each in sentences)
