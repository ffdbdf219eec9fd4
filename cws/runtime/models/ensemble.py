"""An ensemble, which merges the tags or the tag posteriors of several models."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme, position_tags_of
from cws.runtime.models.base import ChainModel, ChainScores, Model, checked_temperature

MERGES = ("votes", "marginals")
FLOOR = 1e-9  # This keeps a legal path alive where rounding has made every member rule out one of its tags.
_CASTING_VOTE = 1e-3  # To break ties, this is added to the first member's vote, half of it to the second's, and so on.


class Ensemble(ChainModel):
    """A model that merges what its members say of each character's position tag, and finds the best legal path.

    The members may be of any kind. The ensemble gives words, and no labels.

    Args:
        members: The models.
        weights: The weight of each member. One with the weight 0 is not run.
        merge: With ``"votes"``, a tag's score is the total weight of the members whose best path has it (Xia et al.
            2016, section 6), and a tie goes to the earlier member. With ``"marginals"``, it is
            ``log(sum(weight * p(tag)))`` over the members' posteriors (Yang and Vozila 2014, equation 7).
        temperature: The scores are divided by this before they are normalised into probabilities.

    Example:
        >>> import cws
        >>> from cws.data import Corpus
        >>> model = cws.load("runs/a/model").model
        >>> ensemble = Ensemble([model, model.pruned(0.1)], [0.7, 0.3], merge="marginals")
        >>> ensemble.decode_all(Corpus.from_texts(["我们去图书馆"])).words()
        ['我们', '去', '图书馆']
    """

    kind = "ensemble"

    def __init__(
        self, members: Sequence[Model], weights: Sequence[float], merge: str = "votes", temperature: float = 1.0
    ) -> None:
        if merge not in MERGES or not members or len(members) != len(weights):
            raise ValueError("an ensemble merges votes or marginals, with one weight a member")
        self.members = list(members)
        self.weights = [float(weight) for weight in weights]
        if not np.isfinite(self.weights).all() or (merge == "marginals" and min(self.weights) < 0):
            raise ValueError(f"an ensemble cannot merge {merge} with the weights {self.weights}")
        self.merge = merge
        self.temperature = checked_temperature(temperature)
        self.alphabet = members[0].alphabet
        self.scheme = TagScheme.words()

    def state(self) -> dict[str, Any]:
        return {"members": self.members, "weights": self.weights, "merge": self.merge, "temperature": self.temperature}

    @property
    def width(self) -> int:
        return max(member.width for member in self.members)

    def scores(self, corpus: Corpus) -> ChainScores:
        emissions = np.zeros((len(corpus.chars), 4), np.float32)
        for rank, (member, weight) in enumerate(zip(self.members, self.weights, strict=True)):
            if not weight:
                continue
            if self.merge == "votes":
                votes = np.eye(4, dtype=np.float32)[position_tags_of(member.decode(corpus).cuts)]
                emissions += np.float32(weight + _CASTING_VOTE * 0.5**rank) * votes
            else:
                emissions += np.float32(weight) * tag_posteriors(member, corpus)
        if self.merge == "marginals":
            emissions = np.log(emissions + np.float32(FLOOR))
        return emissions, np.zeros((1, 4, 4), np.float32), np.zeros(4, np.float32), np.zeros(4, np.float32)


def tag_posteriors(model: Model, corpus: Corpus) -> np.ndarray:
    """Return the probabilities of B, S, I and E at each character under any model, ``[chars, 4]``.

    A word-based model has no tags, so for it the gaps before and after a character are taken as independent.
    """
    if isinstance(model, ChainModel):
        return model.tag_posteriors(model.lattice(corpus))
    cut_after = model.boundary_probs(corpus)
    cut_before = np.roll(cut_after, 1)
    join_after = 1 - cut_after
    join_before = 1 - cut_before
    return np.column_stack(
        [cut_before * join_after, cut_before * cut_after, join_before * join_after, join_before * cut_after]
    )
