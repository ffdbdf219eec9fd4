"""Write and read a model folder, which holds no pickle.

``model.json`` has a tree of parts, and ``arrays.safetensors`` has the arrays at its leaves. A part is an object with a
``kind``, and a ``state()`` that returns its constructor's arguments. In the tree, a part is written as
``{"$kind": kind, argument: value, ...}``, and an array as ``{"$array": name}``.

Those arguments are therefore the file format. Give a new one a default. To rename one, list its stored name in
``cws.compat.stored_names``. To change the meaning of one, raise ``VERSION``.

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
from typing import Any, TypeAlias

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save_file

from cws.atomic import replacing
from cws.compat.stored_names import from_stored_names, to_stored_names
from cws.corpus.files.signatures import refuse_lfs_pointer
from cws.errors import InputError
from cws.runtime.argument_types import require_types
from cws.trust import Trust, locate, name_of, require_trusted

VERSION = 1
MAX_BYTES = {"model.json": 64 << 20, "arrays.safetensors": 16 << 30}

Tree: TypeAlias = Any  # A JSON value.

# These are the only classes that a file can name without trust. Each is imported when a model needs it.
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
    "standards": "cws.runtime.models.standards.MultiStandardModel",
    "subclass": "cws.models.subclass_model.SubclassModel",
    "type_classes": "cws.features.columns.TypeClasses",
    "vocabulary": "cws.features.vocabulary.Vocabulary",
    "word_list": "cws.features.lexicon.WordList",
    "word_model": "cws.runtime.models.npycrf.WordModel",
    "word_tagger": "cws.runtime.tagging.tagger.WordTagger",
    "words": "cws.features.words.Words",
}

# These are what parsing a damaged file raises, or what a constructor does when its arguments do not fit.
_DAMAGE = (
    FileNotFoundError,
    SafetensorError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    OverflowError,
    RecursionError,
)


@dataclass(frozen=True)
class Code:
    """The name of a class or a function from outside the package. Reading a part that holds one needs trust."""

    name: str

    def load(self) -> Any:
        """Import the class or the function.

        On a value from a file, call this as ``Code.load(value)``. That refuses any other part with a ``name``, which
        would not have been checked against the reader's ``trust``.
        """
        if type(self) is not Code:
            raise TypeError("a part names no code")
        return locate(self.name)


def save(folder: str | os.PathLike[str], card: str | None = None, /, **parts: object) -> None:
    """Write named parts to a folder, which is replaced whole or not at all.

    Args:
        card: The text of the folder's ``README.md``, if it is to have one.
        parts: What to store. ``cws.load`` needs a ``model`` and its ``rules``.
    """
    tree, arrays = flatten(parts)
    if sum(array.nbytes for array in arrays.values()) > MAX_BYTES["arrays.safetensors"]:
        raise InputError(f"{folder}: the model is over the limit of 16 GB; raise features.min_count")
    header = {"format": "cws-model", "version": VERSION, "checksum": checksum(tree, arrays), "parts": tree}
    with replacing(folder) as scratch:
        scratch.mkdir()
        header_file = scratch / "model.json"
        header_file.write_text(json.dumps(header, indent=1) + "\n", "utf-8")
        if card is not None:
            (scratch / "README.md").write_text(card, "utf-8")
        arrays_file = scratch / "arrays.safetensors"
        save_file(arrays, arrays_file)
        arrays_file.chmod(header_file.stat().st_mode)  # safetensors may make a file that only its owner can read.


def require_replaceable(folder: str | os.PathLike[str]) -> None:
    """Refuse a folder that holds anything but a model, since saving would delete that too."""
    path = Path(folder).expanduser()
    if not path.exists():
        return
    model_files = {*MAX_BYTES, "README.md"}
    if not path.is_dir() or any(file.name not in model_files for file in path.iterdir()):
        raise InputError(f"{folder}: is in the way, and holds more than a model; choose another folder")


def model_folder(path: str | os.PathLike[str]) -> Path:
    """Return the folder that holds a model's files, given that folder or the folder of its run."""
    folder = Path(path).expanduser()
    return folder / "model" if (folder / "model" / "model.json").is_file() else folder


def read(path: str | os.PathLike[str], trust: Trust = (), only: str | None = None) -> dict[str, Any]:
    """Return the named parts in a model folder, or in the ``model`` folder of a run.

    Args:
        trust: The names of the outside code that the parts may import.
        only: The name of the one part to build, if the others are not wanted.

    Raises:
        InputError: If the model is missing, damaged, too large or from a newer release, or needs more trust.
    """
    folder = model_folder(path)
    if not (folder / "model.json").is_file():
        raise InputError(f"{path}: not a model; give the model folder of a finished run, such as runs/pd98/model")
    try:
        return _read_parts(folder, trust, only)
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None
    except _DAMAGE as error:
        raise InputError(f"{folder}: the model is damaged ({error}); copy or train it again") from error


def _read_parts(folder: Path, trust: Trust, only: str | None) -> dict[str, Any]:
    for name, limit in MAX_BYTES.items():
        refuse_lfs_pointer(folder / name, name)
        if (folder / name).stat().st_size > limit:
            raise InputError(f"{name} is over the limit of {limit >> 20:,} MB")
    header = json.loads((folder / "model.json").read_bytes())
    if header["format"] != "cws-model":
        raise InputError("not a cws model")
    if header["version"] > VERSION:
        raise InputError(f"the model has format {header['version']} and this cws reads {VERSION}; upgrade cws")
    tree = header["parts"]
    wanted = tree if only is None else {name: part for name, part in tree.items() if name == only}
    require_trusted(code_in(wanted), trust)
    arrays = load_file(folder / "arrays.safetensors")
    if header["checksum"] != checksum(tree, arrays):
        raise ValueError("its checksum differs")
    parts = rebuild(wanted, arrays)
    if not isinstance(parts, dict):
        raise ValueError("its parts have no names")
    return parts


def flatten(parts: Mapping[str, object]) -> tuple[Tree, dict[str, np.ndarray]]:
    """Return named parts as a JSON tree and its arrays. An array that several parts share is kept once.

    Example:
        >>> tree, arrays = flatten({"counts": [np.arange(3), 7]})
        >>> tree
        {'counts': [{'$array': 'counts.0'}, 7]}
        >>> rebuild(tree, arrays)
        {'counts': [array([0, 1, 2]), 7]}
    """
    named_arrays: dict[int, tuple[str, np.ndarray]] = {}  # The key is the array's id, and the name its first path.

    def walk(value: Any, path: str) -> Tree:
        if isinstance(value, np.ndarray):
            name, _ = named_arrays.setdefault(id(value), (path, value))
            return {"$array": name}
        if isinstance(value, Mapping):
            return {key: walk(item, f"{path}.{key}".lstrip(".")) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [walk(item, f"{path}.{index}") for index, item in enumerate(value)]
        if isinstance(value, Code):
            return {"$kind": "code", "name": value.name}
        if hasattr(value, "state") and not type(value).__module__.startswith("cws."):
            return {"$kind": "outside", "class": walk(_class_of(value), path), "state": walk(value.state(), path)}
        if hasattr(value, "kind"):
            if value.kind not in _KINDS:
                raise TypeError(f"add {value.kind!r} to the kinds in {__name__}")
            return {"$kind": value.kind, **walk(to_stored_names(value.kind, value.state()), path)}
        return value.item() if isinstance(value, np.generic) else value

    tree = walk(parts, "")
    return tree, {name: np.require(array, requirements="C") for name, array in named_arrays.values()}


def _class_of(part: object) -> Code:
    name = name_of(type(part))
    if name is None:
        raise InputError(f"{type(part).__name__} cannot be saved; define it at the top level of a module")
    return Code(name)


def rebuild(tree: Tree, arrays: Mapping[str, np.ndarray]) -> Any:
    """Undo ``flatten``. This imports all that ``code_in(tree)`` names, so check that first for a tree from a file."""
    if isinstance(tree, list):
        return [rebuild(item, arrays) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if "$array" in tree:
        return arrays[tree["$array"]]
    state = {key: rebuild(item, arrays) for key, item in tree.items() if key != "$kind"}
    if "$kind" not in tree:
        return state
    kind = tree["$kind"]
    if kind == "code":
        return Code(tree["name"])
    if kind == "outside":
        return Code.load(state["class"])(**state["state"])
    constructor = kind_of(kind)
    arguments = from_stored_names(kind, state)
    require_types(constructor, arguments)
    return constructor(**arguments)


def kind_of(kind: str) -> Callable[..., Any]:
    """Return the class of a kind of part."""
    if kind not in _KINDS:
        raise InputError(f"it holds a part of kind {kind!r}, from a newer cws; upgrade cws")
    module, _, name = _KINDS[kind].rpartition(".")
    return getattr(import_module(module), name)


def code_in(tree: Tree) -> Iterator[str]:
    """Yield the name of each piece of outside code in a tree."""
    if isinstance(tree, dict):
        if tree.get("$kind") == "code":
            yield tree["name"]
        yield from code_in(list(tree.values()))
    elif isinstance(tree, list):
        for item in tree:
            yield from code_in(item)


def checksum(tree: Tree, arrays: Mapping[str, np.ndarray]) -> int:
    """Return the CRC-32 that ``model.json`` holds. It detects a damaged copy, and is no defence against an edit."""
    crc = zlib.crc32(json.dumps(tree).encode())
    for chunk in _bytes_of(arrays):
        crc = zlib.crc32(chunk, crc)
    return crc


def hashed(tree: Tree, arrays: Mapping[str, np.ndarray], other: Callable[[Any], Tree] | None = None) -> "hashlib._Hash":
    """Return a SHA-256 object that has read what ``flatten`` gave, for use as the key of a cache.

    Args:
        other: Is called with each value in the tree that JSON cannot hold, and returns what to hash in its place.
    """
    digest = hashlib.sha256(json.dumps(tree, sort_keys=True, default=other).encode())
    for chunk in _bytes_of(arrays):
        digest.update(chunk)
    return digest


def _bytes_of(arrays: Mapping[str, np.ndarray]) -> Iterator[bytes | memoryview]:
    """Yield a description and then the content of each array, in the order of their names."""
    for name, array in sorted(arrays.items()):
        yield f"{name}{array.dtype}{array.shape}".encode()
        yield array.data
