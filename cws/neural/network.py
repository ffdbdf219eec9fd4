"""What every network shares: windows over long sentences, and saving its weights."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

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
        if window < 8:
            raise InputError(f"encoder.window={window}: give at least 8 characters")
        self.alphabet, self.tags, self.window = alphabet, tags, window

    @abstractmethod
    def score(self, chars: np.ndarray, lengths: np.ndarray) -> Tensor:
        """``[batch, time, tags]`` from folded code points ``[batch, time]``, which are zero past ``lengths``."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments, but for those of this class and ``weights``."""

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def move_to(self, device: str) -> None:
        try:
            self.to(torch.device(device))
        except (RuntimeError, AssertionError, ImportError) as error:
            raise InputError(f"device={device}: {str(error).splitlines()[0]}; use cpu") from error

    def state(self) -> dict[str, Any]:
        weights = {name: each.detach().cpu().numpy() for name, each in self.state_dict().items()}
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

    def forward(self, corpus: Corpus) -> Tensor:
        """``[chars, tags]`` float32."""
        chars = np.append(self.alphabet.fold[corpus.chars], np.uint32(0))
        firsts, ends, kept_firsts, kept_ends = self._windows(corpus)
        scores = torch.zeros(len(corpus.chars), self.tags, device=self.device)
        for batch in plan_batches(np.arange(len(firsts)), ends - firsts, _BATCH_CHARS):
            lengths = (ends - firsts)[batch]
            places = firsts[batch, None] + np.arange(lengths.max())
            kept = (kept_firsts[batch, None] <= places) & (places < kept_ends[batch, None])
            found = self.score(chars[np.where(places < ends[batch, None], places, -1)], lengths).float().flatten(0, 1)
            scores[self.tensor(places[kept])] = found[self.tensor(np.flatnonzero(kept))]
        return scores

    def tensor(self, indices: np.ndarray) -> Tensor:
        return torch.from_numpy(indices.astype(np.int64)).to(self.device)

    def _windows(self, corpus: Corpus) -> np.ndarray:
        """``[4, windows]``: where each starts and ends, and the same for the part whose scores are kept."""
        context, windows = self.window // 8, []
        for first, end in zip(corpus.offsets[:-1].tolist(), corpus.offsets[1:].tolist(), strict=True):
            step = self.window if end - first <= self.window else self.window - 2 * context
            for at in range(first, end, step):
                windows.append((max(at - context, first), min(at + step + context, end), at, min(at + step, end)))
        return np.array(windows, np.int64).reshape(-1, 4).T
