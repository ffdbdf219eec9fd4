"""Several models as one."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme, position_tags_of
from cws.runtime.models.base import ChainModel, Model

MERGES = ("votes", "marginals")
_CASTING_VOTE = 1e-3  # added to the first member's vote, half of it to the second's, and so on
FLOOR = 1e-9  # keeps a legal path alive where every member rules out one of its tags by rounding


class Ensemble(ChainModel):
    """Scores each character's BIES tags by its members' weighted opinions, and decodes over legal transitions.

    Args:
        merge: ``votes`` counts the members' best tags (Xia et al. 2016, section 6); a tie goes to the earlier
            member. ``marginals`` takes the log of the mixture of their tag posteriors (Yang and Vozila 2014,
            equation 7).
    """

    kind = "ensemble"

    def __init__(
        self, members: Sequence[Model], weights: Sequence[float], merge: str = "votes", temperature: float = 1.0
    ) -> None:
        if merge not in MERGES or not members or len(members) != len(weights):
            raise ValueError("an ensemble merges votes or marginals, with one weight a member")
        self.members, self.weights, self.merge = list(members), [float(weight) for weight in weights], merge
        self.alphabet, self.scheme, self.temperature = members[0].alphabet, TagScheme.words(), temperature

    def state(self) -> dict[str, Any]:
        return {"members": self.members, "weights": self.weights, "merge": self.merge, "temperature": self.temperature}

    @property
    def width(self) -> int:
        return max(member.width for member in self.members)

    def scores(self, corpus: Corpus) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        total = np.zeros((len(corpus.chars), 4), np.float32)
        casting = _CASTING_VOTE if self.merge == "votes" else 0.0
        for rank, (member, weight) in enumerate(zip(self.members, self.weights, strict=True)):
            if weight:
                total += np.float32(weight + casting * 0.5**rank) * self._opinion(member, corpus)
        if self.merge == "marginals":
            total = np.log(total + np.float32(FLOOR))
        return total, np.zeros((1, 4, 4), np.float32), np.zeros(4, np.float32), np.zeros(4, np.float32)

    def _opinion(self, member: Model, corpus: Corpus) -> np.ndarray:
        if self.merge == "votes":
            return np.eye(4, dtype=np.float32)[position_tags_of(member.decode(corpus).cuts)]
        return tag_posteriors(member, corpus)


def tag_posteriors(model: Model, corpus: Corpus) -> np.ndarray:
    """``[chars, 4]``, the probability of each of ``POSITION_TAGS`` under any model."""
    if isinstance(model, ChainModel):
        return model.tag_posteriors(model.lattice(corpus))
    after = model.boundary_probs(corpus)  # a word-based model: take a character's two gaps as independent
    before = np.roll(after, 1)
    return np.column_stack([before * (1 - after), before * after, (1 - before) * (1 - after), (1 - before) * after])
