"""A module of the user's as a network."""

import copy
import io
import json
import pickle
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.encoders.network import Network
from cws.errors import InputError
from cws.runtime.store import Code
from cws.text.alphabet import Alphabet
from cws.text.characters import RESERVED, character_ids
from cws.trust import locate, name_of

_TORCHS_OWN = ("torch.nn.modules.", "torch.nn.functional.", "torch._C._nn.")


class Custom(Network):
    """Runs ``module(chars, lengths)``: ``[batch, time]`` ids and ``[batch]`` in, ``[batch, time, tags]`` out.

    A module that cws built is stored as its class's name and its arguments. One that came built has no known arguments,
    so is stored as ``torch.save`` writes it. torch's restricted reader opens that, and is allowed only torch's own
    layers and the classes in ``code``.

    Args:
        characters: The folded code points that have ids, in order.
        code: What makes the module; with ``saved``, the outside classes in it.
        module: The module itself, if it is at hand.
    """

    kind = "custom"

    def __init__(
        self,
        alphabet: Alphabet,
        tags: int,
        window: int,
        characters: np.ndarray,
        code: Sequence[Code] = (),
        arguments: Mapping[str, Any] | None = None,
        saved: np.ndarray | None = None,
        weights: Mapping[str, np.ndarray] | None = None,
        module: nn.Module | None = None,
    ) -> None:
        super().__init__(alphabet, tags, window)
        self._characters, self._code, self._arguments = characters, list(code), arguments
        if module is None:
            module = _built(Code.load(code[0]), characters, tags, arguments) if saved is None else _opened(saved, code)
        self.module = module
        if weights is not None:
            self.load(weights)

    @classmethod
    def of(
        cls,
        target: Any,
        arguments: Mapping[str, Any],
        alphabet: Alphabet,
        tags: int,
        window: int,
        characters: np.ndarray,
    ) -> "Custom":
        """From a module, from what makes one, or from the name of that."""
        while isinstance(target, partial) and not target.args:
            target, arguments = target.func, target.keywords | dict(arguments)
        if isinstance(target, nn.Module):
            return cls(alphabet, tags, window, characters, module=target)
        name, make = (target, locate(target)) if isinstance(target, str) else (name_of(target), target)
        module = _built(make, characters, tags, arguments)
        if name and _is_plain(arguments):
            return cls(alphabet, tags, window, characters, [Code(name)], dict(arguments), module=module)
        return cls(alphabet, tags, window, characters, module=module)

    def settings(self) -> dict[str, Any]:
        if self._arguments is not None:
            return {"characters": self._characters, "code": self._code, "arguments": self._arguments}
        file = io.BytesIO()
        try:
            torch.save(copy.deepcopy(self.module).cpu().float(), file)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            way_out = "define its class at the top level of a module, and pass the class as encoder"
            raise InputError(f"encoder: the module cannot be saved ({error}); {way_out}") from error
        saved = np.frombuffer(file.getvalue(), np.uint8)
        code = [Code(name) for name in _names_in(saved) if not name.startswith(_TORCHS_OWN)]
        return {"characters": self._characters, "code": code, "saved": saved}

    def state(self) -> dict[str, Any]:
        state = super().state()
        return state | {"weights": None} if "saved" in state else state

    def encode(self, chars: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
        return [character_ids(self._characters, chars) * (np.arange(chars.shape[1]) < lengths[:, None]), lengths]

    def score(self, *inputs: Tensor) -> Tensor:
        scores = self.module(*inputs)
        if not isinstance(scores, Tensor) or scores.shape != (*inputs[0].shape, self.tags):
            gave = list(scores.shape) if isinstance(scores, Tensor) else f"a {type(scores).__name__}"
            raise InputError(
                f"encoder: {type(self.module).__name__} gave {gave} for chars of shape {list(inputs[0].shape)}; "
                f"it must give [batch, time, {self.tags}]"
            )
        return scores

    def try_out(self) -> None:
        """Fail now, and not after an epoch, if the module cannot read every id."""
        ids, training = RESERVED + len(self._characters), self.training
        chars = torch.full((2, 16), ids - 1, device=self.device)
        try:
            with torch.no_grad():
                self.eval().score(chars, torch.full((2,), 16, device=self.device))
        except IndexError as error:
            raise InputError(f"encoder: {error}; its embedding needs data.num_chars = {ids} rows") from error
        self.train(training)


def _built(make: Any, characters: np.ndarray, tags: int, arguments: Mapping[str, Any] | None) -> nn.Module:
    name = getattr(make, "__name__", make)
    try:
        module = make(num_chars=RESERVED + len(characters), num_tags=tags, **(arguments or {}))
    except TypeError as error:
        raise InputError(f"encoder: {error}; it is built as {name}(num_chars=..., num_tags=..., your keys)") from error
    if not isinstance(module, nn.Module):
        raise InputError(f"encoder: {name} gave a {type(module).__name__}, which is no nn.Module")
    return module


def _is_plain(arguments: Mapping[str, Any]) -> bool:
    try:
        return json.loads(json.dumps(arguments)) == arguments
    except (TypeError, ValueError):
        return False


def _names_in(saved: np.ndarray) -> list[str]:
    return sorted(torch.serialization.get_unsafe_globals_in_checkpoint(io.BytesIO(saved.tobytes())))


def _opened(saved: np.ndarray, code: Sequence[Code]) -> nn.Module:
    allowed = [(Code.load(each), each.name) for each in code]
    for name in _names_in(saved):
        module, _, member = name.rpartition(".")
        found = getattr(sys.modules.get(module), member, None) if name.startswith(_TORCHS_OWN) else None
        layer = isinstance(found, type) and issubclass(found, nn.Module)
        if layer or (callable(found) and not member.startswith(("_", "handle")) and "modules" not in module):
            allowed.append((found, name))
    try:
        with torch.serialization.safe_globals(allowed):  # type: ignore[arg-type]
            return torch.load(io.BytesIO(saved.tobytes()), "cpu", weights_only=True)
    except (pickle.UnpicklingError, RuntimeError) as error:
        raise ValueError("its encoder holds more than layers and plain values") from error
