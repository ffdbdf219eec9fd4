"""Refuse, before any training, the settings of a Trainer that a ``Tagger`` cannot work under."""

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins.precision import HalfPrecision
from pytorch_lightning.strategies import DDPStrategy, DeepSpeedStrategy, SingleDeviceStrategy

from cws.encoders.neural import NeuralEncoder
from cws.errors import InputError
from cws.models.protocol import TaggerLike


def require_supported(trainer: pl.Trainer, tagger: TaggerLike, is_fitting: bool) -> None:
    """Raise an ``InputError`` that names the first setting that cannot work."""
    name = type(tagger).__name__
    strategy = trainer.strategy
    if isinstance(trainer.precision_plugin, HalfPrecision):
        raise InputError(f"precision={trainer.precision}: {name} keeps its weights in float32; use bf16-mixed")
    if not isinstance(strategy, SingleDeviceStrategy | DDPStrategy) or isinstance(strategy, DeepSpeedStrategy):
        raise InputError(f"strategy: {name} cannot shard its weights; use ddp")
    if is_fitting and tagger.featurizer.vocabularies:
        require_sparse_gradients(strategy.root_device, trainer.world_size)
    if is_fitting and tagger.optim_settings["name"] == "lbfgs":
        obstacles = {
            "several processes": trainer.world_size > 1,
            "a neural encoder": isinstance(tagger.encoder, NeuralEncoder),
            "a scheduler": tagger.scheduler_settings is not None,
            "precision=16-mixed": getattr(trainer.precision_plugin, "scaler", None) is not None,
        }
        for setting, is_set in obstacles.items():
            if is_set:
                raise InputError(f"optim=lbfgs cannot take {setting}; use optim=adagrad")


def require_sparse_gradients(device: torch.device, world_size: int) -> None:
    """Refuse a device that has no sparse tensors, and a process group that cannot reduce them."""
    # The back end may be one name, or one for each kind of device, as in "cpu:gloo,cuda:nccl".
    if world_size > 1 and "nccl" in str(torch.distributed.get_backend()):
        raise InputError(
            "strategy: nccl cannot reduce the gradients of sparse features; "
            'set trainer.backend=gloo, or use DDPStrategy(process_group_backend="gloo")'
        )
    try:
        row = torch.zeros(1, 1, dtype=torch.int64, device=device)
        torch.sparse_coo_tensor(row, torch.zeros(1, device=device), (1,), check_invariants=False)
    except NotImplementedError:
        raise InputError(
            f"this torch has no sparse tensors on {device.type}, and sparse features need them; "
            "upgrade torch, or train on the CPU"
        ) from None
