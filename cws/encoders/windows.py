"""Cut sentences into the windows that a network reads, and turn those into its input tensors.

All of this is done on the host and needs no weights, so a loader's worker processes can do it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from cws.corpus.batches import plan_batches
from cws.corpus.corpus import Corpus
from cws.text.alphabet import Alphabet
from cws.text.codes import to_text

NamedInput = Tensor | list[str] | dict[str, Tensor]

NAMED_INPUTS = ("texts", "columns", "domain")  # What a network can ask for, besides what its coder gives.

_BATCH_CHARS = 4096  # Windows are batched up to this many characters, padding included.
_CONTEXT_DIVISOR = 8  # An eighth of a window, at each of its ends, serves only as context.


class InputCoder(ABC):
    """Turns windows of text into the inputs of one kind of network."""

    @abstractmethod
    def encode(self, chars: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
        """Return the integer arguments of ``Network.score``.

        Args:
            chars: Folded code points, ``[windows, time]``, padded with zeros.
            lengths: The length of each window, ``[windows]``.
        """

    def fits(self, chars: np.ndarray) -> bool:
        """Return whether the network can read these unfolded code points at once. If not, their window is halved."""
        return True


class WindowBatch(NamedTuple):
    """Some windows of similar length, ready for a network."""

    inputs: list[Tensor]  # The arguments of ``Network.score``.
    kept: Tensor  # The positions whose scores are used, as indices into the flattened ``[windows, time]``.
    targets: Tensor  # The row of the result that each of those fills.
    named_inputs: dict[str, NamedInput]  # Its keyword arguments.


class Annotations(NamedTuple):
    """What is known of a text besides its characters, for a network that asks for it."""

    columns: Mapping[str, np.ndarray]  # Each feature column by its name, ``[chars]``.
    domains: np.ndarray  # Each sentence's domain, ``[sentences]``.


class _Window(NamedTuple):
    """The bounds of a window in the corpus, and of the part of it whose scores are used."""

    start: int
    end: int
    kept_start: int
    kept_end: int


@dataclass
class WindowReader:
    """Prepares a text for a network that reads at most ``window`` characters at once.

    A longer sentence is read in overlapping windows. The first and the last eighth of a window serve only as context,
    and their scores are taken from the neighbouring windows. No context is needed at the edges of the sentence.

    Attributes:
        named_inputs: Those of ``NAMED_INPUTS`` that the network asks for.
    """

    alphabet: Alphabet
    window: int
    coder: InputCoder
    named_inputs: Sequence[str] = ()

    def read(
        self, corpus: Corpus, annotations: Annotations | None = None, targets: np.ndarray | None = None
    ) -> list[WindowBatch]:
        """Return the batches of windows that cover a text, for ``Network.forward``.

        Args:
            corpus: The text.
            annotations: A network that asks for ``columns`` or ``domain`` needs these.
            targets: ``[chars]``, the row of the result that each character's scores go to. By default it is its index.
        """
        windows: list[_Window] = []
        for start, end in pairwise(corpus.offsets.tolist()):
            windows += self._cover(corpus, range(start, end), range(start, end), self.window)
        starts, ends, kept_starts, kept_ends = np.array(windows, np.int64).reshape(-1, len(_Window._fields)).T
        lengths = ends - starts
        chars = np.append(self.alphabet.fold[corpus.chars], np.uint32(0))  # The index -1 then reads as padding.

        batches = []
        for chosen in plan_batches(np.arange(len(windows)), lengths, _BATCH_CHARS):
            positions = starts[chosen, None] + np.arange(lengths[chosen].max())
            padded_positions = np.where(positions < ends[chosen, None], positions, -1)
            padded_chars = chars[padded_positions]
            inputs = [_as_indices(array) for array in self.coder.encode(padded_chars, lengths[chosen])]
            is_kept = (kept_starts[chosen, None] <= positions) & (positions < kept_ends[chosen, None])
            rows = positions[is_kept] if targets is None else targets[positions[is_kept]]
            named_inputs = {
                name: _named_input(name, corpus, annotations, padded_positions) for name in self.named_inputs
            }
            batches.append(WindowBatch(inputs, _as_indices(np.flatnonzero(is_kept)), _as_indices(rows), named_inputs))
        return batches

    def _cover(self, corpus: Corpus, sentence: range, stretch: range, size: int) -> Iterator[_Window]:
        """Yield windows of at most ``size`` characters, whose kept parts tile a stretch of a sentence."""
        context = size // _CONTEXT_DIVISOR
        step = size if len(sentence) <= size else size - 2 * context
        for kept_start in range(stretch.start, stretch.stop, step):
            kept_end = min(kept_start + step, stretch.stop)
            start = max(kept_start - context, sentence.start)
            end = min(kept_end + context, sentence.stop)
            if size > 1 and not self.coder.fits(corpus.chars[start:end]):
                yield from self._cover(corpus, sentence, range(kept_start, kept_end), min(size, end - start) // 2)
            else:
                yield _Window(start, end, kept_start, kept_end)


def _named_input(name: str, corpus: Corpus, annotations: Annotations | None, positions: np.ndarray) -> NamedInput:
    """Return one of ``NAMED_INPUTS`` for some windows.

    Args:
        positions: The index in the corpus of each character of each window, or -1 for padding, ``[windows, time]``.
    """
    is_inside = positions >= 0
    if name == "texts":
        return [to_text(corpus.chars[window[window >= 0]]) for window in positions]
    if annotations is None:
        raise ValueError(f"the network asks for {name}, so its text needs annotations")
    if name == "columns":
        return {column: _as_indices(values[positions] * is_inside) for column, values in annotations.columns.items()}
    sentences = np.searchsorted(corpus.offsets, positions[:, 0], side="right") - 1
    return _as_indices(annotations.domains[sentences])


def _as_indices(array: np.ndarray) -> Tensor:
    return torch.from_numpy(array.astype(np.int64))
