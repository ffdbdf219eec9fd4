"""A bidirectional LSTM over characters and their bigrams (Ma, Ganchev and Weiss, 2018)."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.corpus.corpus import Corpus
from cws.encoders.network import Network
from cws.encoders.windows import InputCoder
from cws.kernels.tables import table
from cws.text.alphabet import CHARACTER_TYPES, Alphabet

_CODE_POINT_BITS = np.uint64(21)
_EMBEDDING_STD = 0.1


class BiLSTM(Network):
    """A BiLSTM that reads, at each position, the character with its type, and the bigrams on its left and its right.

    Build a new one with ``BiLSTM.of``. ``Network`` describes the first three arguments.

    Args:
        keys: The uint64 keys of the characters and bigrams that have embeddings of their own. All others share one.
        embedding: The size of an embedding.
        hidden: The size of the LSTM's state in each direction.
        layers: The number of layers.
        dropout: The rate of dropout on the input of each layer, and on the output of the last.
        weights: The weights of a saved network.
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
        self.coder = _NgramCoder(alphabet, keys)
        # Saved weights carry the names of these modules.
        self.grams = nn.Embedding(len(keys) + 1, embedding)
        self.types = nn.Embedding(len(CHARACTER_TYPES) + 1, embedding)
        nn.init.normal_(self.grams.weight, std=_EMBEDDING_STD)
        nn.init.normal_(self.types.weight, std=_EMBEDDING_STD)
        # A layer is two one-way LSTMs, of which the second reads each window's text reversed. The padding comes last
        # for both, so it cannot affect the text's states. On a CPU this is faster than packed sequences.
        input_sizes = [3 * embedding] + [2 * hidden] * (layers - 1)
        self.rightward = nn.ModuleList(nn.LSTM(size, hidden, batch_first=True) for size in input_sizes)
        self.leftward = nn.ModuleList(nn.LSTM(size, hidden, batch_first=True) for size in input_sizes)
        self.dropout = nn.Dropout(dropout)
        self.output = nn.Linear(2 * hidden, tags)
        if weights is not None:
            self.load(weights)

    @classmethod
    def of(cls, corpora: Sequence[Corpus], alphabet: Alphabet, tags: int, min_count: int, **settings: Any) -> "BiLSTM":
        """Build a network with an embedding for each character and bigram that occurs ``min_count`` times or more.

        ``settings`` are the constructor's other arguments.
        """
        # A zero between sentences stands for their edges.
        texts = [np.insert(alphabet.fold[corpus.chars], corpus.offsets[1:-1], 0) for corpus in corpora]
        char_keys, bigram_keys = _ngram_keys(np.concatenate(texts)[None])
        keys, counts = table.count(np.concatenate([char_keys[0], bigram_keys[0]]))
        return cls(alphabet, tags, keys=keys[counts >= min_count], **settings)

    def settings(self) -> dict[str, Any]:
        return self._settings

    def score(self, *inputs: Tensor) -> Tensor:
        char_ids, bigram_ids, types, reversal = inputs
        chars = self.grams(char_ids)
        bigrams = self.grams(bigram_ids)
        states = torch.cat([chars + self.types(types), bigrams[:, :-1], bigrams[:, 1:]], dim=2)
        windows = torch.arange(len(states), device=states.device)[:, None]
        for rightward, leftward in zip(self.rightward, self.leftward, strict=True):
            states = self.dropout(states)
            with torch.autocast("cpu", enabled=False):  # On many processors, torch has no LSTM in half precision.
                forward_states, _ = rightward(states)
                backward_states, _ = leftward(states[windows, reversal])
                states = torch.cat([forward_states, backward_states[windows, reversal]], dim=2)
        return self.output(self.dropout(states))


class _NgramCoder(InputCoder):
    """Gives the ids of the characters and of the bigrams, the characters' types, and the reversal of each window."""

    def __init__(self, alphabet: Alphabet, keys: np.ndarray) -> None:
        self._alphabet = alphabet
        self._table = table.build(keys)

    def encode(self, chars: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
        char_keys, bigram_keys = _ngram_keys(chars)
        time = chars.shape[1]
        # This permutation reverses each window's text and leaves its padding at the end. It is its own inverse.
        reversal = (lengths[:, None] - 1 - np.arange(time)) % time
        return [self._ids(char_keys), self._ids(bigram_keys), self._alphabet.types[chars], reversal]

    def _ids(self, keys: np.ndarray) -> np.ndarray:
        """Return the row of each key's embedding, which is 0 for an unknown key."""
        return table.find_all(self._table, keys.ravel()).reshape(keys.shape) + 1


def _ngram_keys(chars: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the keys of characters, ``[windows, time]``, and of the bigrams around them, ``[windows, time + 1]``."""
    padded = np.pad(chars.astype(np.uint64), ((0, 0), (1, 1)))
    # Adding 1 to the left character keeps a bigram's key above that of every single character.
    bigram_keys = ((padded[:, :-1] + np.uint64(1)) << _CODE_POINT_BITS) | padded[:, 1:]
    return padded[:, 1:-1], bigram_keys
