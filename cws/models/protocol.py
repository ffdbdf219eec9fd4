"""What the helpers of ``Tagger`` use of it. They cannot import the class, because it imports them."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import torch
from torch import Tensor, nn

from cws.crf import ChainCRF
from cws.data.batch import Batch
from cws.data.featurizer import Featurizer
from cws.encoders.encoder import Encoder


class TaggerLike(Protocol):
    """A ``Tagger``, or a subclass of it."""

    featurizer: Featurizer
    encoder: Encoder
    crf: ChainCRF
    optim_settings: dict[str, Any]
    scheduler_settings: Any

    @property
    def device(self) -> torch.device: ...
    def __call__(self, batch: Batch) -> Tensor: ...
    def decode(self, batch: Batch) -> Tensor: ...
    def on_before_batch_transfer(self, batch: Any, dataloader_idx: int) -> Any: ...
    def blueprint(self) -> dict[str, Any]: ...
    def plain_hyperparameters(self) -> dict[str, Any]: ...
    def state_dict(self) -> Mapping[str, Tensor]: ...
    def modules(self) -> Iterator[nn.Module]: ...
