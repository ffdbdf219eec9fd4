"""A bidirectional LSTM over characters and their bigrams (Ma, Ganchev and Weiss 2018)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.corpus.corpus import Corpus
from cws.encoders.network import Network
from cws.kernels.tables import table
from cws.text.alphabet import CHARACTER_TYPES, Alphabet


class BiLSTM(Network):
    """Reads each character, its type, and the bigrams on its two sides.

    Args:
        keys: The characters and bigrams that have embeddings. All others share one.
    """

    kind = "bilstm"

    def __init__(
        self,
        alphabet: Alphabet,
        tags: int,
        window: int,
        keys: np.ndarray,
        embedding: int,
        hidden: int,
        layers: int,
        dropout: float,
        weights: Mapping[str, np.ndarray] | None = None,
    ) -> None:
        super().__init__(alphabet, tags, window)
        self._settings = {"keys": keys, "embedding": embedding, "hidden": hidden, "layers": layers, "dropout": dropout}
        self._table = table.build(keys)
        self.grams, self.types = (
            nn.Embedding(len(keys) + 1, embedding),
            nn.Embedding(len(CHARACTER_TYPES) + 1, embedding),
        )
        for each in (self.grams, self.types):
            nn.init.normal_(each.weight, std=0.1)
        sizes = [3 * embedding, *[2 * hidden] * (layers - 1)]
        # Two one-way LSTMs a layer never read padding, and are faster on a CPU than one over packed sequences.
        self.rightward = nn.ModuleList(nn.LSTM(size, hidden, batch_first=True) for size in sizes)
        self.leftward = nn.ModuleList(nn.LSTM(size, hidden, batch_first=True) for size in sizes)
        self.dropout, self.output = nn.Dropout(dropout), nn.Linear(2 * hidden, tags)
        if weights is not None:
            self.load(weights)

    @classmethod
    def of(cls, corpora: Sequence[Corpus], alphabet: Alphabet, tags: int, min_count: int, **settings: Any) -> "BiLSTM":
        """A new network for the characters and bigrams that the corpora hold often enough."""
        texts = [np.insert(alphabet.fold[corpus.chars], corpus.offsets[1:-1], 0) for corpus in corpora]
        singles, pairs = _keys(np.concatenate(texts)[None])
        keys, counts = table.count(np.concatenate([singles[0], pairs[0]]))
        return cls(alphabet, tags, keys=keys[counts >= min_count], **settings)

    def settings(self) -> dict[str, Any]:
        return self._settings

    def encode(self, chars: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
        ids = (table.find_all(self._table, keys.ravel()).reshape(keys.shape) + 1 for keys in _keys(chars))
        return [*ids, self.alphabet.types[chars], (lengths[:, None] - 1 - np.arange(chars.shape[1])) % chars.shape[1]]

    def score(self, *inputs: Tensor) -> Tensor:
        single_ids, pair_ids, types, mirrored = inputs
        singles, pairs = self.grams(single_ids), self.grams(pair_ids)
        states = torch.cat([singles + self.types(types), pairs[:, :-1], pairs[:, 1:]], 2)
        rows = torch.arange(len(states), device=states.device)[:, None]
        for rightward, leftward in zip(self.rightward, self.leftward, strict=True):
            states = self.dropout(states)
            with torch.autocast("cpu", enabled=False):  # on many processors, torch has no LSTM in half precision
                states = torch.cat([rightward(states)[0], leftward(states[rows, mirrored])[0][rows, mirrored]], 2)
        return self.output(self.dropout(states))


def _keys(chars: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys of characters ``[batch, time]`` and of the bigrams around them ``[batch, time + 1]``."""
    padded = np.pad(chars.astype(np.uint64), ((0, 0), (1, 1)))
    return padded[:, 1:-1], (padded[:, :-1] + np.uint64(1)) << np.uint64(21) | padded[:, 1:]
