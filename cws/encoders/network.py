"""What every network shares: windows over long sentences, and saving its weights."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from cws.checks import require_number
from cws.corpus.batches import plan_batches
from cws.corpus.corpus import Corpus
from cws.errors import InputError
from cws.text.alphabet import Alphabet

_BATCH_CHARS = 4096


class Network(nn.Module, ABC):
    """Gives each character a score for each tag.

    A sentence longer than ``window`` is read in overlapping windows. A character takes its scores from one in which it
    has an eighth of the window, or the sentence's edge, on either side.
    """

    kind: ClassVar[str]

    def __init__(self, alphabet: Alphabet, tags: int, window: int) -> None:
        super().__init__()
        require_number("encoder.window", window, 8, whole=True)
        self.alphabet, self.tags, self.window = alphabet, tags, window

    @abstractmethod
    def encode(self, chars: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
        """The integer inputs of ``score``, from folded code points ``[batch, time]``, zero past ``lengths``."""

    @abstractmethod
    def score(self, *inputs: Tensor) -> Tensor:
        """``[batch, time, tags]``."""

    def fits(self, chars: np.ndarray) -> bool:
        """Whether it can read these code points at once. A window that it cannot is split."""
        return True

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments, but for those of this class and ``weights``."""

    @property
    def device(self) -> torch.device:
        return next(self.parameters(), torch.empty(0)).device

    def move_to(self, device: str) -> None:
        try:
            self.to(torch.device(device))
        except (RuntimeError, AssertionError, ImportError) as error:
            raise InputError(f"device={device}: {str(error).splitlines()[0]}; use cpu") from error

    def state(self) -> dict[str, Any]:
        weights = {name: _stored(each) for name, each in self.state_dict().items()}
        return {
            "alphabet": self.alphabet,
            "tags": self.tags,
            "window": self.window,
            "weights": weights,
        } | self.settings()

    def load(self, weights: Mapping[str, np.ndarray]) -> None:
        try:
            self.load_state_dict({name: torch.from_numpy(each) for name, each in weights.items()})
        except RuntimeError as error:
            raise ValueError("the weights do not fit the network") from error

    def read(self, corpus: Corpus, targets: np.ndarray | None = None) -> list[list[Tensor]]:
        """All that ``forward`` needs, made on the host: for each batch of windows, where its scores go, which of them
        are kept, and its inputs. ``targets`` gives each character's row in the result, by default its own number.
        """
        chars, batches = np.append(self.alphabet.fold[corpus.chars], np.uint32(0)), []
        firsts, ends, kept_firsts, kept_ends = self._windows(corpus)
        for batch in plan_batches(np.arange(len(firsts)), ends - firsts, _BATCH_CHARS):
            lengths = (ends - firsts)[batch]
            places = firsts[batch, None] + np.arange(lengths.max())
            kept = (kept_firsts[batch, None] <= places) & (places < kept_ends[batch, None])
            inputs = self.encode(chars[np.where(places < ends[batch, None], places, -1)], lengths)
            arrays = [places[kept] if targets is None else targets[places[kept]], np.flatnonzero(kept), *inputs]
            batches.append([torch.from_numpy(each.astype(np.int64)) for each in arrays])
        return batches

    def forward(self, windows: list[list[Tensor]], rows: int) -> Tensor:
        """``[rows, tags]`` float32, from what ``read`` gave."""
        scores = torch.zeros(rows, self.tags, device=self.device)
        for batch in windows:
            targets, kept, *inputs = (each.to(scores.device) for each in batch)
            scores = scores.index_copy(0, targets, self.score(*inputs).float().flatten(0, 1).index_select(0, kept))
        return scores

    def _windows(self, corpus: Corpus) -> np.ndarray:
        """``[4, windows]``: where each starts and ends, and the same for the part whose scores are kept."""
        bounds = zip(corpus.offsets[:-1].tolist(), corpus.offsets[1:].tolist(), strict=True)
        windows = [each for first, end in bounds for each in self._cover(corpus, first, end, first, end, self.window)]
        return np.array(windows, np.int64).reshape(-1, 4).T

    def _cover(self, corpus: Corpus, first: int, end: int, low: int, high: int, size: int) -> Iterator[tuple[int, ...]]:
        """Windows of ``size`` in the sentence from ``first`` to ``end``, which keep ``low`` to ``high``."""
        context = size // 8
        step = size if end - first <= size else size - 2 * context
        for at in range(low, high, step):
            kept_end = min(at + step, high)
            start, stop = max(at - context, first), min(kept_end + context, end)
            if size > 1 and not self.fits(corpus.chars[start:stop]):
                yield from self._cover(corpus, first, end, at, kept_end, min(size, stop - start) // 2)
            else:
                yield start, stop, at, kept_end


def _stored(weight: Tensor) -> np.ndarray:
    return (weight.float() if weight.is_floating_point() else weight).detach().cpu().numpy()
