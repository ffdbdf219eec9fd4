"""The saved form of a CRF that has learnt several segmentation standards, each as a domain of EasyAdapt."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.errors import InputError
from cws.runtime.argument_types import require_types
from cws.runtime.constraints import Rules
from cws.runtime.models.base import ChainModel, ChainScores, Model
from cws.standards import TARGET_STANDARD


class MultiStandardModel(ChainModel):
    """Holds an ordinary model for each standard, and itself behaves as that of the target standard.

    Each standard's shared and own weights have been added up, so its model takes no more work than one that was
    trained alone. Build the whole with ``MultiStandardModel.of``.

    Args:
        target: The model of the standard of ``data.train``.
        variants: For each other standard, the arguments in which its model differs from ``target``. What they have in
            common, such as a network, is thus stored and loaded once.
        rules: The default rules of each other standard. The target's are saved beside the model, as any model's are.

    Attributes:
        members: The model of each standard, by its name. The target's is the first.
    """

    kind = "standards"

    def __init__(
        self, target: ChainModel, variants: Mapping[str, Mapping[str, Any]], rules: Mapping[str, Rules]
    ) -> None:
        if variants.keys() != rules.keys() or TARGET_STANDARD in variants:
            raise ValueError("the standards do not fit their rules")
        self.members = {TARGET_STANDARD: target}
        for name, arguments in variants.items():
            require_types(type(target), arguments)
            self.members[name] = type(target)(**target.state() | dict(arguments))
        self.rules = dict(rules)
        self.scheme = target.scheme
        self.alphabet = target.alphabet
        self._target = target

    @classmethod
    def of(cls, members: Mapping[str, ChainModel], rules: Mapping[str, Rules]) -> "MultiStandardModel":
        """Join models of one class, given by the names of their standards. ``rules`` are those of the constructor."""
        return cls(members[TARGET_STANDARD], _variants(members), rules)

    def state(self) -> dict[str, Any]:
        return {"target": self._target, "variants": _variants(self.members), "rules": self.rules}

    def in_standard(self, name: str) -> ChainModel:  # type: ignore[override]
        """Return the model of one standard. Its own ``in_standard`` leads to the others."""
        if name in self.members:
            model = copy.copy(self.members[name])
        elif name in self.scheme.standards:  # This is the source's side of a coupled CRF.
            model = self._target.in_standard(name)
        else:
            names = dict.fromkeys([*self.members, *self.scheme.standards])
            raise InputError(f"the model has no standard {name!r}; it has {', '.join(names)}")
        model.taken_from = self
        return model

    def with_each(self, change: Callable[[str, ChainModel], Any]) -> "MultiStandardModel":
        """Return the model that has ``change(name, member)`` in place of each member."""
        return self.of({name: change(name, member) for name, member in self.members.items()}, self.rules)

    def pruned(self, least: float) -> "MultiStandardModel":
        return self.with_each(lambda _, member: member.pruned(least))

    # The rest is the target's.

    @property
    def temperature(self) -> float:
        return self._target.temperature

    @temperature.setter
    def temperature(self, temperature: float) -> None:
        self._target.temperature = temperature

    @property
    def width(self) -> int:
        return self._target.width

    def scores(self, corpus: Corpus) -> ChainScores:
        return self._target.scores(corpus)

    def decode(self, corpus: Corpus) -> Corpus:
        return self._target.decode(corpus)

    def cuts(self, corpus: Corpus) -> np.ndarray:
        return self._target.cuts(corpus)


def select_standard(model: Model, rules: Rules, name: str | None) -> tuple[Model, Rules]:
    """Return a model in one of its standards, together with the default rules of that standard.

    Args:
        rules: The rules of the target standard.
        name: None is the target.
    """
    if isinstance(model, MultiStandardModel):
        name = TARGET_STANDARD if name is None else name
        return model.in_standard(name), model.rules.get(name, rules)
    return (model if name is None else model.in_standard(name)), rules


def other_standards(model: Model) -> dict[str, ChainModel]:
    """Return the members of a model of several standards, without the target's. Any other model has none."""
    members = model.members if isinstance(model, MultiStandardModel) else {}
    return {name: member for name, member in members.items() if name != TARGET_STANDARD}


def _variants(members: Mapping[str, ChainModel]) -> dict[str, dict[str, Any]]:
    """Return the arguments that each other member does not share with the target. One that it leaves out is None."""
    target = members[TARGET_STANDARD].state()
    variants = {}
    for name, member in members.items():
        if name != TARGET_STANDARD:
            state = dict.fromkeys(target) | member.state()
            variants[name] = {key: value for key, value in state.items() if value is not target.get(key)}
    return variants
