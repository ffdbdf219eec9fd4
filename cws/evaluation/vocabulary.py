"""The words that a model was trained on, against which the out-of-vocabulary (OOV) scores are counted."""

import hashlib
import json
import os
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus
from cws.errors import InputError
from cws.runtime import store
from cws.standards import TARGET_STANDARD

_CHUNK_CHARS = 1_000_000


def words_of(corpus: Corpus) -> set[str]:
    """Return the distinct words of a corpus, as they are written."""
    words: set[str] = set()
    for chunk in corpus.chunks(_CHUNK_CHARS):
        words.update(chunk.words())
    return words


def packed_words(corpora: Mapping[str, Corpus]) -> dict[str, np.ndarray]:
    """Return the part ``training_words`` of a model folder: for each standard, its sorted words as lines of UTF-8.

    Args:
        corpora: The training text of each standard, by the standard's name.
    """
    texts = {standard: "\n".join(sorted(words_of(corpus))) for standard, corpus in corpora.items()}
    return {
        standard: np.frombuffer(text.encode("utf-8", "surrogatepass"), np.uint8) for standard, text in texts.items()
    }


def training_words(path: str | os.PathLike[str], standard: str) -> set[str] | None:
    """Return the training words of a saved model in one of its standards, or None if they cannot be known.

    A model of an earlier release does not hold its words. If it is still in its run's folder, they are read from the
    run's training file.
    """
    return training_words_in(store.read(path, only="training_words"), path, standard)


def training_words_in(parts: Mapping[str, Any], path: str | os.PathLike[str], standard: str) -> set[str] | None:
    """Return ``training_words`` for a model whose parts have been read from ``path`` already."""
    packed = parts.get("training_words")
    if packed is None:
        return _words_of_run(Path(path).expanduser().resolve()) if standard == TARGET_STANDARD else None
    try:
        if standard not in packed:
            return None
        return set(packed[standard].tobytes().decode("utf-8", "surrogatepass").split("\n"))
    except (AttributeError, TypeError, UnicodeError):
        raise InputError(f"{path}: the model's training words are damaged; copy or train it again") from None


def _words_of_run(path: Path) -> set[str] | None:
    """Return the words of a run's training file, if the run has finished, and used all of the file as it is today.

    Args:
        path: The folder of the run, or that of its model.
    """
    run = path if (path / "model" / "model.json").is_file() else path.parent
    if path not in (run, run / "model") or not (run / "metrics.json").is_file() or not find_spec("yaml"):
        return None
    import yaml  # Only this needs it, and an install for inference alone may lack it.

    try:
        data = yaml.safe_load((run / "config.yaml").read_bytes())["data"]
        recorded_hash = json.loads((run / "run.json").read_bytes())["data_sha256"][data["train"]]
        with open(data["train"], "rb") as file:
            is_unchanged = hashlib.file_digest(file, "sha256").hexdigest() == recorded_hash
        if not is_unchanged or data.get("limit") or data.get("folds"):
            return None
        return words_of(read_corpus(data["train"], data["format"], data.get("encoding"), data.get("column")))
    except (OSError, ValueError, LookupError, TypeError, yaml.YAMLError):
        return None
