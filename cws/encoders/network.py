"""The base of the neural networks that score characters, in training and in a saved model alike."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from lightning_utilities import apply_to_collection
from torch import Tensor, nn

from cws.checks import require_number
from cws.corpus.corpus import Corpus
from cws.encoders.windows import Annotations, InputCoder, WindowBatch, WindowReader
from cws.errors import InputError
from cws.text.alphabet import Alphabet

_MIN_WINDOW = 8


class Network(nn.Module, ABC):
    """A network that gives each character a score for each tag.

    Score a text with ``network(network.read(text), len(text.chars))``. A subclass sets ``coder``, and defines
    ``score`` and ``settings``.

    Args:
        alphabet: It folds the characters.
        tags: The number of scores for each character. With a head for each domain, it is the tags times the domains.
        window: The most characters that are read at once. ``WindowReader`` says how a longer sentence is read.
    """

    kind: ClassVar[str]  # The name under which a model file stores the class.
    coder: InputCoder
    named_inputs: Sequence[str] = ()  # The keyword arguments of ``score``, from ``windows.NAMED_INPUTS``.

    def __init__(self, alphabet: Alphabet, tags: int, window: int) -> None:
        super().__init__()
        require_number("encoder.window", window, _MIN_WINDOW, whole=True)
        self.alphabet = alphabet
        self.tags = tags
        self.window = window

    @abstractmethod
    def score(self, *inputs: Tensor) -> Tensor:
        """Return the scores of a batch of windows, ``[windows, time, tags]``, from what ``coder.encode`` gave."""

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """Return the constructor's arguments, except ``alphabet``, ``tags``, ``window`` and ``weights``."""

    def reader(self) -> WindowReader:
        """Return the object that prepares text for this network. It holds none of the weights."""
        return WindowReader(self.alphabet, self.window, self.coder, self.named_inputs)

    def read(self, corpus: Corpus, annotations: Annotations | None = None) -> list[WindowBatch]:
        """Prepare a text for ``forward``, whose result will have one row for each character."""
        return self.reader().read(corpus, annotations)

    def forward(self, batches: list[WindowBatch], rows: int) -> Tensor:
        """Return the scores of a prepared text, ``[rows, tags]``. A row that no character fills is zero."""
        device = self.device
        scores = torch.zeros(rows, self.tags, device=device)  # Under autocast, this stays in full precision.
        for batch in batches:
            named_inputs = apply_to_collection(batch.named_inputs, Tensor, Tensor.to, device)
            window_scores = self.score(*(tensor.to(device) for tensor in batch.inputs), **named_inputs)
            kept_scores = window_scores.to(scores.dtype).flatten(0, 1).index_select(0, batch.kept.to(device))
            scores = scores.index_copy(0, batch.targets.to(device), kept_scores)
        return scores

    @property
    def device(self) -> torch.device:
        """The device of the weights, or the CPU if there are none."""
        return next(self.parameters(), torch.empty(0)).device

    def move_to(self, device: str) -> None:
        """Move the weights to a device that the user has named, or raise an ``InputError`` that says why not."""
        try:
            self.to(torch.device(device))
        except (RuntimeError, AssertionError, ImportError) as error:
            raise InputError(f"device={device}: {str(error).splitlines()[0]}; use cpu") from error

    def state(self) -> dict[str, Any]:
        """Return all the constructor's arguments, with the weights as numpy arrays, for a model file."""
        weights = {name: _as_array(tensor) for name, tensor in self.state_dict().items()}
        common = {"alphabet": self.alphabet, "tags": self.tags, "window": self.window, "weights": weights}
        return common | self.settings()

    def load(self, weights: Mapping[str, np.ndarray]) -> None:
        """Load the ``weights`` that ``state`` gave."""
        try:
            self.load_state_dict({name: torch.from_numpy(array) for name, array in weights.items()})
        except RuntimeError as error:
            raise ValueError("the weights do not fit the network") from error


def _as_array(weight: Tensor) -> np.ndarray:
    if weight.is_floating_point():
        weight = weight.float()
    return weight.detach().cpu().numpy()
