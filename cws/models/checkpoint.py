"""What a ``Tagger`` adds to Lightning's checkpoint, so that it can be built again with no data at hand.

The addition is only text and tensors, so the checkpoint loads with ``weights_only=True``.
"""

import inspect
import json
import os
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import IO, Any

import numpy as np
import torch
from torch import nn

from cws.compat.stored_names import from_stored_names, to_stored_names
from cws.corpus.files.signatures import refuse_lfs_pointer
from cws.data.easyadapt import EasyAdaptFeaturizer
from cws.data.featurizer import Featurizer, LearntStandard
from cws.data.module import SegmentationDataModule
from cws.errors import InputError
from cws.runtime import store
from cws.text.characters import RESERVED, vocabulary_of
from cws.trust import Trust, listed, name_of, require_trusted

VERSION = 1
KEY = "cws_model"


@dataclass
class Blueprint:
    """The stored form of a ``Tagger``, less its weights. The constructor takes this in place of a DataModule.

    Attributes:
        read_part: Returns a part by its name. Its second argument says whether the code that the part names will be
            imported, and so must be trusted.
        data: A DataModule that the caller gave as well, if any.
    """

    read_part: Callable[[str, bool], Any]
    data: SegmentationDataModule | None = None

    def part(self, name: str, is_imported: bool = True) -> Any:
        """Return one of the values of ``Tagger.blueprint``."""
        return self.read_part(name, is_imported)

    @cached_property
    def featurizer(self) -> Featurizer:
        arguments = from_stored_names("featurizer", self.part("featurizer"))
        arguments["standards"] = {name: LearntStandard(*each) for name, each in arguments.get("standards", {}).items()}
        return (EasyAdaptFeaturizer if arguments["num_domains"] > 1 else Featurizer)(**arguments)

    @property
    def num_chars(self) -> int:
        """The DataModule's ``num_chars``, for a subclass whose constructor reads it."""
        return RESERVED + len(self.featurizer.characters)

    @property
    def vocabulary(self) -> list[str]:
        """The DataModule's ``vocabulary``, for a subclass whose constructor reads it."""
        return vocabulary_of(self.featurizer.characters)

    @property
    def num_tags(self) -> int:
        """The DataModule's ``num_tags``, for a subclass whose constructor reads it."""
        return len(self.featurizer.scheme)


def featurizer_part(featurizer: Featurizer) -> dict[str, Any]:
    """Return a featurizer as a part of a blueprint."""
    arguments = featurizer.arguments()
    for name in ("standards", "gives_columns"):
        if not arguments[name]:  # Without the key, a release that lacks it can read the part too.
            del arguments[name]
    return to_stored_names("featurizer", arguments)


def pack(blueprint: Mapping[str, Any], fingerprint: int) -> dict[str, Any]:
    """Return the entry of a checkpoint that holds a blueprint. Each array becomes its type, its shape and its bytes."""
    tree, arrays = store.flatten(blueprint)
    packed_arrays = {
        name: (array.dtype.str, list(array.shape), torch.from_numpy(array.reshape(-1).view(np.uint8).copy()))
        for name, array in arrays.items()
    }
    return {"version": VERSION, "token": fingerprint, "tree": json.dumps(tree), "arrays": packed_arrays}


def unpack(saved: Mapping[str, Any], path: str, trust: Trust, data: SegmentationDataModule | None) -> Blueprint:
    """Return the blueprint in a checkpoint."""
    entry = saved.get(KEY)
    if entry is None:
        raise InputError(f"{path}: holds weights alone; continue its run with resume=, and use the model")
    if entry["version"] > VERSION:
        raise InputError(f"{path}: the checkpoint is from a newer cws; upgrade cws")
    trusted = listed(trust)
    trees = json.loads(entry["tree"])
    arrays = {
        name: content.cpu().numpy().view(dtype).reshape(shape)
        for name, (dtype, shape, content) in entry["arrays"].items()
    }

    def read_part(name: str, is_imported: bool) -> Any:
        try:
            require_trusted(store.code_in(trees[name]) if is_imported else [], trusted)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return store.rebuild(trees[name], arrays)

    return Blueprint(read_part, data)


def read_checkpoint(path: str | os.PathLike[str] | IO[bytes]) -> dict[str, Any]:
    """Read a whole checkpoint onto the CPU. Its checksums are tested first, because torch does not test them."""
    if isinstance(path, str | os.PathLike) and not os.path.isfile(path):
        raise InputError(f"{path}: no such file; give a checkpoint")
    if isinstance(path, str | os.PathLike):
        refuse_lfs_pointer(path, os.fspath(path))
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise ValueError("a checksum differs")
        if hasattr(path, "seek"):
            path.seek(0)
        return torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # torch reports a damaged file in many ways.
        if "Unsupported global" in str(error):
            raise InputError(
                f"{path}: the checkpoint holds objects, which could run code; save plain values"
            ) from error
        raise InputError(f"{path}: the checkpoint is damaged; delete it to train that part again") from error


def arguments_for(cls: type, hyperparameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return the stored hyperparameters that a class takes. A ``_target_`` among them is dropped, and not imported."""
    accepted = constructor_defaults(cls).keys() - {"init", "trust"}
    arguments = {name: value for name, value in hyperparameters.items() if name in accepted}
    for name in ("encoder", "optim", "scheduler"):
        if isinstance(arguments.get(name), Mapping) and "_target_" in arguments[name]:
            arguments[name] = arguments[name] | {"_target_": None}
    return arguments


def as_plain_values(value: Any) -> Any:
    """Return a value as loggers and checkpoints can hold it. Any object that is not plain is replaced by its name."""
    if isinstance(value, Mapping):
        return {str(key): as_plain_values(each) for key, each in value.items()}
    if isinstance(value, partial):
        return as_plain_values(value.func)
    if isinstance(value, np.generic):
        return value.item()
    if _is_plain(value):
        return value
    return name_of(type(value) if isinstance(value, nn.Module) else value) or type(value).__name__


def _is_plain(value: object) -> bool:
    if isinstance(value, Mapping):
        return all(isinstance(key, str) and _is_plain(each) for key, each in value.items())
    if isinstance(value, list | tuple):
        return all(map(_is_plain, value))
    return type(value) in (str, int, float, bool, type(None))


def constructor_defaults(cls: type) -> dict[str, Any]:
    """Return the default of each argument after ``data`` that a class takes, itself or through ``**kwargs``."""
    defaults: dict[str, Any] = {}
    for base in cls.__mro__:
        if "__init__" not in vars(base):
            continue
        parameters = list(inspect.signature(vars(base)["__init__"]).parameters.values())
        for parameter in parameters[2:]:  # The first two are ``self`` and ``data``.
            if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                defaults.setdefault(parameter.name, parameter.default)
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            break
    return defaults
