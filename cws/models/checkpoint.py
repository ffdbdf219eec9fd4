"""What a ``Tagger`` adds to Lightning's checkpoint, so that it can be made again with no data at hand.

It is text and tensors alone, which load with ``weights_only=True``.
"""

import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from cws.data.featurizer import Featurizer
from cws.errors import InputError
from cws.runtime import store
from cws.trust import Trust, require_trusted

VERSION = 1
KEY = "cws_model"


def packed(token: int, parts: Mapping[str, Any]) -> dict[str, Any]:
    """``parts`` is anything that a model can hold."""
    tree, arrays = store.flatten(parts)
    stored = {
        name: (array.dtype.str, list(array.shape), torch.from_numpy(array.reshape(-1).view(np.uint8).copy()))
        for name, array in arrays.items()
    }
    return {"version": VERSION, "token": token, "tree": json.dumps(tree), "arrays": stored}


@dataclass
class Stored:
    """Stands in for a DataModule while a model is made from a checkpoint.

    Attributes:
        data: The DataModule that the caller gave as well, if any.
    """

    path: str
    entry: Mapping[str, Any]
    trust: Trust
    data: Any

    def part(self, name: str, trusted: bool = False) -> Any:
        """``trusted`` says that none of the code that the part names will be imported."""
        tree = json.loads(self.entry["tree"])[name]
        try:
            require_trusted([] if trusted else store.code_in(tree), self.trust)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        arrays = {
            key: data.cpu().numpy().view(dtype).reshape(shape)
            for key, (dtype, shape, data) in self.entry["arrays"].items()
        }
        return store.rebuild(tree, arrays)

    def featurizer(self) -> Featurizer:
        return Featurizer(**self.part("featurizer"))


def read_checkpoint(path: Any) -> dict[str, Any]:
    """A whole checkpoint on the CPU. torch itself does not look at the checksums that it wrote."""
    if isinstance(path, str | os.PathLike) and not os.path.isfile(path):
        raise InputError(f"{path}: no such file; give a checkpoint")
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:
                raise ValueError("a checksum differs")
        if hasattr(path, "seek"):
            path.seek(0)
        return torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # torch reports a damaged file in many ways
        if "Unsupported global" in str(error):
            raise InputError(
                f"{path}: the checkpoint holds objects, which could run code; save plain values"
            ) from error
        raise InputError(f"{path}: the checkpoint is damaged; delete it to train that part again") from error


def is_plain(value: Any) -> bool:
    if isinstance(value, Mapping):
        return all(isinstance(key, str) and is_plain(each) for key, each in value.items())
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return type(value) in (str, int, float, bool, type(None))
