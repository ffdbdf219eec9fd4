"""The user's own ``nn.Module`` as the network."""

import copy
import inspect
import json
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from cws.encoders.network import Network
from cws.encoders.saved_module import open_module, save_module
from cws.encoders.windows import NAMED_INPUTS, InputCoder, NamedInput
from cws.errors import InputError
from cws.runtime.store import Code
from cws.text.alphabet import Alphabet
from cws.text.characters import RESERVED, character_ids
from cws.trust import locate, name_of

Factory = Callable[..., object]  # A class or a function that should give an ``nn.Module``.


class Custom(Network):
    """Calls the user's ``module(chars, lengths)``. Build a new one with ``Custom.of``.

    The module takes character ids, ``[batch, time]``, and lengths, ``[batch]``. It returns ``[batch, time, tags]``.
    If its ``forward`` has an argument named ``texts``, ``columns`` or ``domain``, it gets that too.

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
        named_inputs: Those further arguments of its ``forward``.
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
        named_inputs: Sequence[str] = (),
    ) -> None:
        super().__init__(alphabet, tags, window)
        if set(named_inputs) - set(NAMED_INPUTS):
            raise ValueError("the encoder asks for an unknown input")
        self.named_inputs = list(named_inputs)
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
        offered: Mapping[str, Any],
    ) -> "Custom":
        """Build a network from ``target``: a module, a class or function that makes one, or the dotted name of that.

        Args:
            offered: Further arguments, each of which ``target`` gets only if its signature names it.
        """
        while isinstance(target, partial) and not target.args:  # Unwrap it, so that it can be stored by name.
            arguments = target.keywords | dict(arguments)
            target = target.func
        network = partial(cls, alphabet, tags, window, characters)
        if isinstance(target, nn.Module):
            return network(module=target, named_inputs=inputs_asked_by(target))
        name = target if isinstance(target, str) else name_of(target)
        factory = locate(target) if isinstance(target, str) else target
        arguments = {key: offered[key] for key in _named_by(factory, offered)} | dict(arguments)
        module = _build_module(factory, characters, tags, arguments)
        if name and _survives_json(arguments):
            return network([Code(name)], arguments, module=module, named_inputs=inputs_asked_by(module))
        return network(module=module, named_inputs=inputs_asked_by(module))

    def settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = {"characters": self._characters}
        if self.named_inputs:  # Without the key, a release that has no such inputs can read the network too.
            settings["named_inputs"] = self.named_inputs
        if self._arguments is not None:
            return settings | {"code": self._code, "arguments": self._arguments}
        saved, code = save_module(self.module)
        return settings | {"code": code, "saved": saved}

    def state(self) -> dict[str, Any]:
        state = super().state()
        if "saved" in state:
            state["weights"] = None  # The saved module already holds them.
        return state

    def score(self, *inputs: Tensor, **named_inputs: NamedInput) -> Tensor:
        chars, lengths = inputs
        scores = self.module(chars, lengths, **named_inputs)
        if not isinstance(scores, Tensor) or scores.shape != (*chars.shape, self.tags):
            gave = list(scores.shape) if isinstance(scores, Tensor) else f"a {type(scores).__name__}"
            raise InputError(
                f"encoder: {type(self.module).__name__} gave {gave} for chars of shape {list(chars.shape)}; "
                f"it must give [batch, time, {self.tags}]"
            )
        return scores

    def try_out(self, column_names: Collection[str], num_domains: int) -> None:
        """Run the module on the highest character id and domain, so that a wrong size is reported before training."""
        num_ids = RESERVED + len(self._characters)
        was_training = self.training
        chars = torch.full((2, 16), num_ids - 1, device=self.device)
        lengths = torch.full((2,), 16, device=self.device)
        last_character = chr(self._characters[-1]) if len(self._characters) else "?"
        examples: dict[str, NamedInput] = {
            "texts": [16 * last_character] * 2,
            "columns": {name: torch.zeros_like(chars) for name in column_names},
            "domain": torch.full((2,), num_domains - 1, device=self.device),
        }
        try:
            with torch.no_grad():
                self.eval().score(chars, lengths, **{name: examples[name] for name in self.named_inputs})
        except IndexError as error:
            for_domains = f", and one of domains needs {num_domains}" if "domain" in self.named_inputs else ""
            raise InputError(
                f"encoder: {error}; its embedding needs data.num_chars = {num_ids} rows{for_domains}"
            ) from error
        except KeyError as error:
            if "columns" not in self.named_inputs:
                raise
            raise InputError(
                f"encoder: there is no column {error}, only {', '.join(column_names)}; "
                "data.lexicon and features.sources add more"
            ) from error
        self.train(was_training)


class _CharacterCoder(InputCoder):
    """Gives the characters' ids, with 0 for padding, and the lengths."""

    def __init__(self, characters: np.ndarray) -> None:
        self._characters = characters

    def encode(self, chars: np.ndarray, lengths: np.ndarray) -> list[np.ndarray]:
        is_inside = np.arange(chars.shape[1]) < lengths[:, None]
        return [np.where(is_inside, character_ids(self._characters, chars), 0), lengths]


def inputs_asked_by(target: object) -> list[str]:
    """Return which of ``NAMED_INPUTS`` a module's ``forward`` names, given the module, its class or that class's name.

    Example:
        >>> class Mine(nn.Module):
        ...     def forward(self, chars, lengths, domain): ...
        >>> inputs_asked_by(Mine)
        ['domain']
    """
    while isinstance(target, partial):
        target = target.func
    if isinstance(target, str):
        target = locate(target)
    forward = getattr(target, "forward", None)
    # The first two arguments are the characters and the lengths, whatever they are called. A class also has ``self``.
    return [] if forward is None else _named_by(forward, NAMED_INPUTS, skipped=3 if isinstance(target, type) else 2)


def _named_by(function: Callable[..., object], names: Iterable[str], skipped: int = 0) -> list[str]:
    """Return those of ``names`` that are arguments of a function, after its first ``skipped`` arguments."""
    try:
        arguments = list(inspect.signature(function).parameters)[skipped:]
    except (TypeError, ValueError):  # Compiled code may have no signature.
        return []
    return [name for name in names if name in arguments]


def _build_module(factory: Factory, characters: np.ndarray, tags: int, arguments: Mapping[str, Any]) -> nn.Module:
    name = getattr(factory, "__name__", factory)
    try:
        module = factory(num_chars=RESERVED + len(characters), num_tags=tags, **_copied_containers(arguments))
    except TypeError as error:
        raise InputError(f"encoder: {error}; it is built as {name}(num_chars=..., num_tags=..., your keys)") from error
    if not isinstance(module, nn.Module):
        raise InputError(f"encoder: {name} gave a {type(module).__name__}, which is no nn.Module")
    return module


def _copied_containers(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Copy the lists and dicts among the arguments, so that a module which edits one does not change what is saved."""
    return {key: copy.copy(value) if isinstance(value, list | dict) else value for key, value in arguments.items()}


def _survives_json(arguments: Mapping[str, Any]) -> bool:
    """Return whether a model file would give these arguments back unchanged."""
    try:
        return json.loads(json.dumps(arguments)) == arguments
    except (TypeError, ValueError):
        return False
