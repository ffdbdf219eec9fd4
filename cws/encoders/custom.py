"""The user's own ``nn.Module`` as the network."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.encoders.network import Network
from cws.encoders.saved_module import open_module, save_module
from cws.encoders.windows import InputCoder
from cws.errors import InputError
from cws.runtime.store import Code
from cws.text.alphabet import Alphabet
from cws.text.characters import RESERVED, character_ids
from cws.trust import locate, name_of

Factory = Callable[..., object]  # A class or a function that should give an ``nn.Module``.


class Custom(Network):
    """Calls the user's ``module(chars, lengths)``. Build a new one with ``Custom.of``.

    The module takes character ids, ``[batch, time]``, and lengths, ``[batch]``. It returns ``[batch, time, tags]``.

    A model file stores the module in one of two ways. If it was built from an importable class or function, with
    arguments that JSON can hold, the file has that name, the ``arguments`` and the ``weights``. Any other module, such
    as one that came ready built, is ``saved`` whole. ``Network`` describes the first three arguments.

    Args:
        characters: The folded code points that have ids of their own, in order.
        code: The name of the class or function that builds the module. With ``saved``, it is instead the names of the
            classes in the module that are not torch's own.
        arguments: The arguments to build it with, besides ``num_chars`` and ``num_tags``.
        saved: The whole module, from ``save_module``.
        weights: The weights to load into the module.
        module: The module itself, if it is already at hand.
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
        self._characters = characters
        self._code = list(code)
        self._arguments = arguments
        self.coder = _CharacterCoder(characters)
        if module is not None:
            self.module = module
        elif saved is not None:
            self.module = open_module(saved, code)
        else:
            self.module = _build_module(Code.load(code[0]), characters, tags, arguments or {})
        if weights is not None:
            self.load(weights)

    @classmethod
    def of(
        cls,
        target: nn.Module | Factory | str,
        arguments: Mapping[str, Any],
        alphabet: Alphabet,
        tags: int,
        window: int,
        characters: np.ndarray,
    ) -> "Custom":
        """Build a network from ``target``: a module, a class or function that makes one, or the dotted name of that."""
        while isinstance(target, partial) and not target.args:  # Unwrap it, so that it can be stored by name.
            arguments = target.keywords | dict(arguments)
            target = target.func
        if isinstance(target, nn.Module):
            return cls(alphabet, tags, window, characters, module=target)
        name = target if isinstance(target, str) else name_of(target)
        factory = locate(target) if isinstance(target, str) else target
        module = _build_module(factory, characters, tags, arguments)
        if name and _survives_json(arguments):
            return cls(alphabet, tags, window, characters, [Code(name)], dict(arguments), module=module)
        return cls(alphabet, tags, window, characters, module=module)

    def settings(self) -> dict[str, Any]:
        if self._arguments is not None:
            return {"characters": self._characters, "code": self._code, "arguments": self._arguments}
        saved, code = save_module(self.module)
        return {"characters": self._characters, "code": code, "saved": saved}

    def state(self) -> dict[str, Any]:
        state = super().state()
        if "saved" in state:
            state["weights"] = None  # The saved module already holds them.
        return state

    def score(self, *inputs: Tensor) -> Tensor:
        chars, lengths = inputs
        scores = self.module(chars, lengths)
        if not isinstance(scores, Tensor) or scores.shape != (*chars.shape, self.tags):
            gave = list(scores.shape) if isinstance(scores, Tensor) else f"a {type(scores).__name__}"
            raise InputError(
                f"encoder: {type(self.module).__name__} gave {gave} for chars of shape {list(chars.shape)}; "
                f"it must give [batch, time, {self.tags}]"
            )
        return scores

    def try_out(self) -> None:
        """Run the module on the highest character id, so that a wrong size is reported before training starts."""
        num_ids = RESERVED + len(self._characters)
        was_training = self.training
        chars = torch.full((2, 16), num_ids - 1, device=self.device)
        lengths = torch.full((2,), 16, device=self.device)
        try:
            with torch.no_grad():
                self.eval().score(chars, lengths)
        except IndexError as error:
            raise InputError(f"encoder: {error}; its embedding needs data.num_chars = {num_ids} rows") from error
        self.train(was_training)


class _CharacterCoder(InputCoder):
    """Gives the characters' ids, with 0 for padding, and the lengths."""

    def __init__(self, characters: np.ndarray) -> None:
        self._characters = characters

    def encode(self, chars: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
        is_inside = np.arange(chars.shape[1]) < lengths[:, None]
        return [np.where(is_inside, character_ids(self._characters, chars), 0), lengths]


def _build_module(factory: Factory, characters: np.ndarray, tags: int, arguments: Mapping[str, Any]) -> nn.Module:
    name = getattr(factory, "__name__", factory)
    try:
        module = factory(num_chars=RESERVED + len(characters), num_tags=tags, **arguments)
    except TypeError as error:
        raise InputError(f"encoder: {error}; it is built as {name}(num_chars=..., num_tags=..., your keys)") from error
    if not isinstance(module, nn.Module):
        raise InputError(f"encoder: {name} gave a {type(module).__name__}, which is no nn.Module")
    return module


def _survives_json(arguments: Mapping[str, Any]) -> bool:
    """Return whether a model file would give these arguments back unchanged."""
    try:
        return json.loads(json.dumps(arguments)) == arguments
    except (TypeError, ValueError):
        return False
