"""Weights and masks that keep their first values when a layer is built on the meta device.

Libraries such as transformers build a model on the meta device, where tensors have no values, and then load a
checkpoint into it. Whatever the checkpoint lacks is allocated by ``torch.empty_like``, as ``Module.to_empty`` does too,
and the library initialises only the layers that it knows. A CRF would be left with unset memory for weights and masks.

So on the meta device a layer holds a ``Placeholder`` for each of its tensors. A placeholder remembers the value that
the tensor would have had, and answers ``torch.empty_like`` with that value.
"""

from collections.abc import Callable
from typing import Any, Self

import torch
from torch import Tensor, nn

from cws.errors import InputError

UNKNOWN_MASK = (
    "a CRF's mask was made on the meta device, where it has no values, and no checkpoint has supplied them; "
    "give it as a list or a numpy array, or use ChainCRF.for_labels"
)


class Placeholder(nn.Parameter):
    """A tensor on the meta device that knows its first value.

    Attributes:
        value: A tensor on the CPU, or None if the layer was given a meta tensor, so that only a checkpoint can tell.
    """

    value: Tensor | None

    def __new__(cls, data: Tensor, requires_grad: bool = True, value: Tensor | None = None) -> Self:
        placeholder = super().__new__(cls, data, requires_grad)
        placeholder.value = value
        return placeholder

    def __init__(self, data: Tensor, requires_grad: bool = True, value: Tensor | None = None) -> None:
        """Take the arguments of ``__new__``, which has done the work."""

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return Placeholder, (self.data, self.requires_grad, self.value)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Placeholder":
        return memo.setdefault(id(self), Placeholder(self.data.clone(), self.requires_grad, self.value))

    @classmethod
    def __torch_function__(
        cls, function: Callable[..., Any], types: tuple[type, ...], args: tuple = (), kwargs: dict | None = None
    ) -> Any:
        """Behave as any meta tensor does, except when memory is allocated for this one."""
        placeholder = args[0] if args and isinstance(args[0], Placeholder) else None
        try:
            result = nn.Parameter.__torch_function__(function, types, args, kwargs or {})
        except NotImplementedError as error:  # A meta tensor cannot be copied to another device.
            if placeholder is not None and placeholder.value is None:
                raise InputError(UNKNOWN_MASK) from error
            raise
        if function is not torch.empty_like or placeholder is None or result.is_meta:
            return result
        return placeholder if placeholder.value is None else result.copy_(placeholder.value)


def value_of(tensor: Tensor) -> Tensor:
    """Return a layer's tensor with its values on the CPU, or as a plain meta tensor if they are not known."""
    if isinstance(tensor, Placeholder) and tensor.value is not None:
        return tensor.value
    return tensor.detach() if tensor.is_meta else tensor.detach().cpu()


class StatefulLayer(nn.Module):
    """The base of the layers that have weights and constant tensors of their own."""

    def __init__(self) -> None:
        super().__init__()
        self._first_weights: dict[str, Tensor] = {}
        self._constants: dict[str, Tensor] = {}
        self._saved_constants: set[str] = set()
        self.register_load_state_dict_pre_hook(_keep_own_constants)
        self.register_load_state_dict_post_hook(_allocate_constants)

    def reset_parameters(self) -> None:
        """Put the weights and masks back as they were when the layer was built."""
        with torch.no_grad():
            for name, value in (self._first_weights | self._constants).items():
                if not value.is_meta:
                    getattr(self, name).copy_(value)

    def _add_weight(self, name: str, value: Tensor) -> None:
        """Register a parameter on torch's default device, from its first value on the CPU."""
        self._first_weights[name] = value
        data = torch.empty(value.shape)
        weight = Placeholder(data, True, value) if data.is_meta else nn.Parameter(data.copy_(value))
        self.register_parameter(name, weight)

    def _add_constant(self, name: str, value: Tensor, is_saved: bool = False) -> None:
        """Register a buffer on torch's default device.

        Args:
            is_saved: Whether it goes into the state dict. Only a value that the meta device could lose has to.
        """
        value = self._constants[name] = value_of(value).clone()
        if is_saved:
            self._saved_constants.add(name)
        data = torch.empty(value.shape, dtype=value.dtype)
        if data.is_meta or value.is_meta:
            data = Placeholder(data.to("meta"), False, None if value.is_meta else value)
        else:
            data.copy_(value)
        self.register_buffer(name, data, persistent=is_saved)


def _keep_own_constants(layer: StatefulLayer, state: dict[str, Tensor], prefix: str, *_: object) -> None:
    """Make the constants optional in a state dict, and take from it only those whose values the layer lacks."""
    for name in layer._constants:
        saved = state.pop(prefix + name, None)
        if layer._constants[name].is_meta and saved is not None and saved.shape == getattr(layer, name).shape:
            layer._constants[name] = value_of(saved).bool().clone()
        if getattr(layer, name).is_meta and not layer._constants[name].is_meta:
            # The weights' device is not known until they are loaded, so ``_allocate_constants`` chooses it.
            layer.register_buffer(name, layer._constants[name].clone(), persistent=name in layer._saved_constants)
        if name in layer._saved_constants:
            state[prefix + name] = getattr(layer, name)


def _allocate_constants(layer: StatefulLayer, _: object) -> None:
    """Move the constants to the device that loading has left the weights on."""
    device = next(layer.parameters()).device
    for name, value in layer._constants.items():
        constant = getattr(layer, name)
        if constant.device != device and not constant.is_meta:
            moved = Placeholder(constant.to(device), False, value) if device.type == "meta" else constant.to(device)
            layer.register_buffer(name, moved, persistent=name in layer._saved_constants)
