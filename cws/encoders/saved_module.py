"""Store a whole ``nn.Module`` in a model, and open it again without running any code that the user has not trusted.

``torch.save`` writes a pickle. It is opened by torch's restricted unpickler, which is allowed only torch's own layers
and the outside classes that the model lists. ``cws.runtime.store`` has checked that list against the user's ``trust``.
"""

import copy
import io
import pickle
import sys
from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch import nn

from cws.errors import InputError
from cws.runtime.store import Code

_TORCH_PREFIXES = ("torch.nn.modules.", "torch.nn.functional.", "torch._C._nn.")


def save_module(module: nn.Module) -> tuple[np.ndarray, list[Code]]:
    """Return a module's bytes as uint8, with its weights in float32, and the classes in it that are not torch's own."""
    file = io.BytesIO()
    try:
        torch.save(copy.deepcopy(module).cpu().float(), file)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        way_out = "define its class at the top level of a module, and pass the class as encoder"
        raise InputError(f"encoder: the module cannot be saved ({error}); {way_out}") from error
    saved = np.frombuffer(file.getvalue(), np.uint8)
    return saved, [Code(name) for name in _names_in(saved) if not name.startswith(_TORCH_PREFIXES)]


def open_module(saved: np.ndarray, trusted: Sequence[Code]) -> nn.Module:
    """Rebuild a module from what ``save_module`` returned."""
    allowed = [(Code.load(code), code.name) for code in trusted]
    for name in _names_in(saved):
        layer = _torch_layer(name)
        if layer is not None:
            allowed.append((layer, name))
    try:
        with torch.serialization.safe_globals(allowed):  # type: ignore[arg-type]
            return torch.load(io.BytesIO(saved.tobytes()), "cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError) as error:
        raise ValueError("its encoder holds more than layers and plain values") from error


def _names_in(saved: np.ndarray) -> list[str]:
    """Return the classes and functions that a pickle names, except those that torch allows anyway."""
    return sorted(torch.serialization.get_unsafe_globals_in_checkpoint(io.BytesIO(saved.tobytes())))


def _torch_layer(name: str) -> Callable[..., object] | None:
    """Return the layer of torch, or the function such as ``relu``, that has this name. Nothing is imported."""
    if not name.startswith(_TORCH_PREFIXES):
        return None
    module, _, member = name.rpartition(".")
    found = getattr(sys.modules.get(module), member, None)
    if isinstance(found, type) and issubclass(found, nn.Module):
        return found
    # ``handle_torch_function`` and the helpers of ``torch.nn.modules`` could be made to call something else.
    is_public_function = callable(found) and not member.startswith(("_", "handle")) and "modules" not in module
    return found if is_public_function else None
