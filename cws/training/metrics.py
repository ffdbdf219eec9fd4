"""Word scores as a torchmetrics metric."""

from collections.abc import Container

import torch
from torch import Tensor
from torchmetrics import Metric

from cws.corpus.corpus import Corpus
from cws.corpus.scoring.counts import COUNTS, count, scores


class WordScores(Metric):
    """Precision, recall, F1 and tag accuracy; given the training words, also OOV rate and OOV and IV recall.

    The state is integer counts, so any split across batches and processes gives the same result.
    """

    full_state_update = False
    higher_is_better = True
    counts: Tensor

    def __init__(self, vocabulary: Container[str] | None = None) -> None:
        super().__init__()
        self.vocabulary = vocabulary
        self.add_state("counts", torch.zeros(COUNTS, dtype=torch.int64), dist_reduce_fx="sum")

    def update(self, gold: Corpus, predicted: Corpus) -> None:
        self.counts += torch.from_numpy(count(gold, predicted, self.vocabulary)).to(self.counts.device)

    def compute(self) -> dict[str, Tensor]:
        found = scores(self.counts.cpu().numpy())
        return {name: torch.tensor(value, dtype=torch.float64) for name, value in found.items() if value is not None}


def objective(found: dict[str, float]) -> float:
    """The score that early stopping follows."""
    return found.get("joint_f1", found["f1"])
