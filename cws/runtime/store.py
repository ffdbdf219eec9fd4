"""The model folder: ``model.json``, a tree of parts, and ``arrays.safetensors``, the arrays at its leaves.

A part is an object with a ``kind`` and a ``state()`` that gives its constructor's arguments. Those arguments are the
file format: add new ones with defaults, and never rename one or change its meaning without a new ``VERSION``.

A class from outside the package is stored by its name, which is imported only if the reader's ``trust`` lists it.
"""

import hashlib
import json
import os
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save_file

from cws.atomic import replacing
from cws.compat.stored_names import from_stored_names, to_stored_names
from cws.errors import InputError
from cws.trust import Trust, locate, name_of, require_trusted

VERSION = 1
MAX_BYTES = {"model.json": 64 << 20, "arrays.safetensors": 16 << 30}

# The only classes that a model can name. Each is imported when a model needs it.
_KINDS = {
    "alphabet": "cws.text.alphabet.Alphabet",
    "blocks": "cws.features.blocks.Blocks",
    "bilstm": "cws.encoders.bilstm.BiLSTM",
    "cascade": "cws.runtime.models.cascade.Cascade",
    "custom": "cws.encoders.custom.Custom",
    "neural": "cws.encoders.model.NeuralModel",
    "transformer": "cws.encoders.transformer.Transformer",
    "character_classes": "cws.features.classes.CharacterClasses",
    "columns": "cws.features.columns.Columns",
    "context_table": "cws.features.contexts.ContextTable",
    "contexts": "cws.features.contexts.Contexts",
    "ensemble": "cws.runtime.models.ensemble.Ensemble",
    "guide": "cws.features.guide.Guide",
    "idioms": "cws.features.words.Idioms",
    "labelled": "cws.runtime.models.labelled.LabelledModel",
    "joint": "cws.runtime.models.perceptron.Joint",
    "length_predictor": "cws.lm.limits.LengthPredictor",
    "lexicon": "cws.features.lexicon.Lexicon",
    "linear": "cws.runtime.models.linear.LinearModel",
    "perceptron": "cws.runtime.models.perceptron.Perceptron",
    "pitman_yor": "cws.lm.npylm.NPYLM",
    "rules": "cws.runtime.constraints.Rules",
    "scheme": "cws.corpus.tags.TagScheme",
    "script_limits": "cws.lm.limits.ScriptLimits",
    "type_classes": "cws.features.columns.TypeClasses",
    "vocabulary": "cws.features.vocabulary.Vocabulary",
    "word_list": "cws.features.lexicon.WordList",
    "word_model": "cws.runtime.models.npycrf.WordModel",
    "words": "cws.features.words.Words",
}


@dataclass(frozen=True)
class Code:
    """The name of a class or function from outside the package, for a part to hold. Reading it takes trust."""

    name: str

    def load(self) -> Any:
        """Call it as ``Code.load(value)`` on what a file gave, which then cannot pass anything else for a name."""
        if type(self) is not Code:
            raise TypeError("a part names no code")
        return locate(self.name)


def flatten(parts: Mapping[str, Any]) -> tuple[Any, dict[str, np.ndarray]]:
    """Named parts as a JSON tree and its arrays. An array that several parts share is kept once."""
    arrays: dict[int, tuple[str, np.ndarray]] = {}

    def walk(value: Any, path: str) -> Any:
        if isinstance(value, np.ndarray):
            return {"$array": arrays.setdefault(id(value), (path, value))[0]}
        if isinstance(value, Mapping):
            return {key: walk(each, f"{path}.{key}".lstrip(".")) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [walk(each, f"{path}.{index}") for index, each in enumerate(value)]
        if isinstance(value, Code):
            return {"$kind": "code", "name": value.name}
        if hasattr(value, "state") and not type(value).__module__.startswith("cws."):
            if (name := name_of(type(value))) is None:
                raise InputError(f"{type(value).__name__} cannot be saved; define it at the top level of a module")
            return {"$kind": "outside", "class": walk(Code(name), path), "state": walk(value.state(), path)}
        if hasattr(value, "kind"):
            if value.kind not in _KINDS:
                raise TypeError(f"add {value.kind!r} to the kinds in {__name__}")
            return {"$kind": value.kind, **walk(to_stored_names(value.kind, value.state()), path)}
        return value.item() if isinstance(value, np.generic) else value

    tree = walk(parts, "")
    return tree, {name: np.require(array, requirements="C") for name, array in arrays.values()}


def hashed(tree: Any, arrays: Mapping[str, np.ndarray], other: Callable[[Any], Any] | None = None) -> Any:
    """A SHA-256 object that has read what ``flatten`` gave. ``other`` gives JSON for any value that is not."""
    digest = hashlib.sha256(json.dumps(tree, sort_keys=True, default=other).encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name}{array.dtype}{array.shape}".encode())
        digest.update(array.data)
    return digest


def code_in(tree: Any) -> Iterator[str]:
    """The outside code that a tree names."""
    if isinstance(tree, dict) and tree.get("$kind") == "code":
        yield tree["name"]
    for each in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from code_in(each)


def rebuild(tree: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """The inverse of ``flatten``. It imports ``code_in(tree)``, so check that first if the tree is from a file."""
    if isinstance(tree, list):
        return [rebuild(each, arrays) for each in tree]
    if not isinstance(tree, dict):
        return tree
    if "$array" in tree:
        return arrays[tree["$array"]]
    state = {key: rebuild(each, arrays) for key, each in tree.items() if key != "$kind"}
    if "$kind" not in tree:
        return state
    if tree["$kind"] == "code":
        return Code(tree["name"])
    if tree["$kind"] == "outside":
        return Code.load(state["class"])(**state["state"])
    return kind_of(tree["$kind"])(**from_stored_names(tree["$kind"], state))


def kind_of(kind: str) -> Any:
    if kind not in _KINDS:
        raise InputError(f"it holds a part of kind {kind!r}, from a newer cws; upgrade cws")
    module, _, name = _KINDS[kind].rpartition(".")
    return getattr(import_module(module), name)


def save(folder: str | os.PathLike[str], card: str | None = None, /, **parts: Any) -> None:
    """Write named parts and any card, atomically. A segmenter's are ``model`` and ``rules``."""
    tree, arrays = flatten(parts)
    if sum(array.nbytes for array in arrays.values()) > MAX_BYTES["arrays.safetensors"]:
        raise InputError(f"{folder}: the model is over the limit of 16 GB; raise features.min_count")
    header = {"format": "cws-model", "version": VERSION, "checksum": _checksum(tree, arrays), "parts": tree}
    with replacing(folder) as scratch:
        scratch.mkdir()
        (scratch / "model.json").write_text(json.dumps(header, indent=1) + "\n", "utf-8")
        if card is not None:
            (scratch / "README.md").write_text(card, "utf-8")
        save_file(arrays, scratch / "arrays.safetensors")
        (scratch / "arrays.safetensors").chmod((scratch / "model.json").stat().st_mode)


def require_replaceable(folder: str | os.PathLike[str]) -> None:
    """Saving replaces a folder whole, so refuse one that holds anything but a model."""
    path = Path(folder).expanduser()
    if path.exists() and (not path.is_dir() or {each.name for each in path.iterdir()} - {*MAX_BYTES, "README.md"}):
        raise InputError(f"{folder}: is in the way, and holds more than a model; choose another folder")


def read(path: str | os.PathLike[str], trust: Trust = ()) -> dict[str, Any]:
    """The named parts of a model folder, or of the model in a run folder."""
    folder = Path(path).expanduser()
    if (folder / "model" / "model.json").is_file():
        folder /= "model"
    if not (folder / "model.json").is_file():
        raise InputError(f"{path}: not a model; give the model folder of a finished run, such as runs/pd98/model")
    try:
        for name, limit in MAX_BYTES.items():
            if (folder / name).stat().st_size > limit:
                raise InputError(f"{name} is over the limit of {limit >> 20:,} MB")
        header = json.loads((folder / "model.json").read_bytes())
        if header["format"] != "cws-model":
            raise InputError("not a cws model")
        if header["version"] > VERSION:
            raise InputError(f"the model has format {header['version']} and this cws reads {VERSION}; upgrade cws")
        require_trusted(code_in(header["parts"]), trust)
        arrays = load_file(folder / "arrays.safetensors")
        if header["checksum"] != _checksum(header["parts"], arrays):
            raise ValueError("its checksum differs")
        return rebuild(header["parts"], arrays)
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None
    except (
        FileNotFoundError,
        SafetensorError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
    ) as error:
        raise InputError(f"{folder}: the model is damaged ({error}); copy or train it again") from error


def _checksum(tree: Any, arrays: Mapping[str, np.ndarray]) -> int:
    checksum = zlib.crc32(json.dumps(tree).encode())
    for name, array in sorted(arrays.items()):
        checksum = zlib.crc32(array.data, zlib.crc32(f"{name}{array.dtype}{array.shape}".encode(), checksum))
    return checksum
