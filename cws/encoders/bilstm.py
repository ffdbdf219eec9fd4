"""A bidirectional LSTM over characters and their bigrams (Ma, Ganchev and Weiss, 2018)."""

import logging
import os
from collections.abc import Container, Mapping, Sequence
from itertools import chain
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.encoders.network import Network
from cws.encoders.windows import InputCoder
from cws.encoders.word2vec import read_vectors
from cws.errors import InputError
from cws.kernels.tables import table
from cws.text.alphabet import CHARACTER_TYPES, Alphabet

Codes = TypeVar("Codes", int, np.ndarray)
VectorFiles = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None

_CODE_POINT_BITS = 21
_EMBEDDING_STD = 0.1

log = logging.getLogger(__name__)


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
        num_fixed: How many keys, at the end of ``keys``, have pretrained embeddings that are not trained.
    """

    kind = "bilstm"
    fixed_grams: Tensor | None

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
        num_fixed: int = 0,
    ) -> None:
        super().__init__(alphabet, tags, window)
        self._settings = {"keys": keys, "embedding": embedding, "hidden": hidden, "layers": layers, "dropout": dropout}
        if num_fixed:  # Without the key, a release that has no pretrained vectors can read the network too.
            self._settings["num_fixed"] = num_fixed
        self.coder = _NgramCoder(alphabet, keys)
        # Saved weights carry the names of these modules.
        self.grams = nn.Embedding(len(keys) - num_fixed + 1, embedding)
        self.register_buffer("fixed_grams", torch.zeros(num_fixed, embedding) if num_fixed else None)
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
    def of(
        cls,
        corpora: Sequence[Corpus],
        alphabet: Alphabet,
        tags: int,
        min_count: int,
        vectors: VectorFiles = None,
        extra_vectors: int | None = None,
        **settings: Any,
    ) -> "BiLSTM":
        """Build a network with an embedding for each character and bigram that occurs ``min_count`` times or more.

        Args:
            vectors: Files of pretrained vectors, from which those embeddings start. Every other character or bigram in
                the files keeps its vector fixed, so it costs nothing to train and is still known in new text.
            extra_vectors: The most vectors to take from each file besides those of ``corpora``. None takes them all.
            settings: The constructor's other arguments.
        """
        # A zero between sentences stands for their edges.
        texts = [np.insert(alphabet.fold[corpus.chars], corpus.offsets[1:-1], 0) for corpus in corpora]
        char_keys, bigram_keys = _ngram_keys(np.concatenate(texts)[None])
        keys, counts = table.count(np.concatenate([char_keys[0], bigram_keys[0]]))
        trained_keys = keys[counts >= min_count]
        if not vectors:
            return cls(alphabet, tags, keys=trained_keys, **settings)

        require_number("encoder.extra_vectors", extra_vectors, 0, whole=True, optional=True)
        seen_keys = set(keys.tolist())
        pretrained: dict[int, np.ndarray] = {}
        for path in [vectors] if isinstance(vectors, str | os.PathLike) else vectors:
            from_file = _vectors_by_key(os.fspath(path), alphabet, settings["embedding"], seen_keys, extra_vectors)
            pretrained = from_file | pretrained
        fixed_keys = np.setdiff1d(np.fromiter(pretrained, np.uint64), trained_keys)
        all_keys = np.concatenate([trained_keys, fixed_keys])
        network = cls(alphabet, tags, keys=all_keys, num_fixed=len(fixed_keys), **settings)
        network._start_from(pretrained, all_keys)
        return network

    @torch.no_grad()
    def _start_from(self, pretrained: Mapping[int, np.ndarray], keys: np.ndarray) -> None:
        """Copy each key's pretrained vector, if it has one, into its embedding."""
        trained_rows = self.grams.weight.detach().numpy()[1:]
        fixed_rows = () if self.fixed_grams is None else self.fixed_grams.numpy()
        for key, row in zip(keys.tolist(), chain(trained_rows, fixed_rows), strict=True):
            if key in pretrained:
                vector = pretrained[key]
                row[: len(vector)] = vector
                row[len(vector) :] = 0

    def settings(self) -> dict[str, Any]:
        return self._settings

    def score(self, *inputs: Tensor) -> Tensor:
        char_ids, bigram_ids, types, reversal = inputs
        chars = self._embed(char_ids)
        bigrams = self._embed(bigram_ids)
        states = torch.cat([chars + self.types(types), bigrams[:, :-1], bigrams[:, 1:]], dim=2)
        windows = torch.arange(len(states), device=states.device)[:, None]
        for rightward, leftward in zip(self.rightward, self.leftward, strict=True):
            states = self.dropout(states)
            with torch.autocast("cpu", enabled=False):  # On many processors, torch has no LSTM in half precision.
                forward_states, _ = rightward(states)
                backward_states, _ = leftward(states[windows, reversal])
                states = torch.cat([forward_states, backward_states[windows, reversal]], dim=2)
        return self.output(self.dropout(states))

    def _embed(self, ids: Tensor) -> Tensor:
        """Return the embeddings of characters or bigrams. The fixed ones have the ids after the trained ones."""
        if self.fixed_grams is None:
            return self.grams(ids)
        num_trained = self.grams.num_embeddings
        is_fixed = ids >= num_trained
        trained = self.grams(ids.masked_fill(is_fixed, 0))
        fixed = self.fixed_grams[(ids - num_trained).clamp(min=0)]
        return torch.where(is_fixed[..., None], fixed, trained)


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
    return padded[:, 1:-1], _bigram_key(padded[:, :-1], padded[:, 1:])


def _bigram_key(left: Codes, right: Codes) -> Codes:
    """Return the key of a bigram. Adding 1 to the left character keeps it above that of every single character."""
    return ((left + 1) << _CODE_POINT_BITS) | right


def _vectors_by_key(
    path: str, alphabet: Alphabet, embedding: int, seen_keys: Container[int], extra_vectors: int | None
) -> dict[int, np.ndarray]:
    """Return a file's vectors for ``seen_keys``, and its first ``extra_vectors`` others.

    Tokens are folded as text is. If two fold alike, the earlier one is used, as word2vec lists the commoner first.
    """
    vectors: dict[int, np.ndarray] = {}
    num_extra = 0
    for token, vector in read_vectors(path):
        if len(vector) > embedding:
            size = len(vector)
            raise InputError(f"{path}: its vectors have {size} numbers, not {embedding}; set encoder.embedding={size}")
        codes = [int(alphabet.fold[ord(char)]) for char in token]
        key = codes[0] if len(codes) == 1 else _bigram_key(codes[0], codes[1])
        if key in vectors:
            continue
        if key in seen_keys:
            vectors[key] = vector
        elif extra_vectors is None or num_extra < extra_vectors:
            vectors[key] = vector
            num_extra += 1
    num_seen = len(vectors) - num_extra
    if not num_seen:
        raise InputError(f"{path}: none of its tokens is in the training text; give vectors of the same language")
    log.info("%s: vectors for %d characters and bigrams of the training text, and %d others", path, num_seen, num_extra)
    return vectors
