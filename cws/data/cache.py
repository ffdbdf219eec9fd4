"""Results of slow work, kept between runs under ``$CWS_CACHE``, by default ``~/.cache/cws``.

An entry is a folder in the model format, so it has a checksum and holds no code. Deleting any of it is always safe.
"""

import hashlib
import json
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from cws.errors import InputError
from cws.runtime import store

log = logging.getLogger(__name__)
Result = TypeVar("Result")


def cached(name: str, version: int, inputs: Any, work: Callable[[], Result], folder: Path | None = None) -> Result:
    """The result of ``work``, done now unless it was done before on the same inputs.

    Jobs that race each do the work, and one's result stays. A damaged entry is replaced.

    Args:
        name: What kind of result it is.
        version: Raise it whenever ``work`` would give another result for the same inputs.
        inputs: All that the result depends on: anything that a model can hold, and ``Path``s, which stand for their
            files' content. With a pipe among them nothing is kept.
        work: Gives anything that a model can hold.
        folder: Another place for the entry.
    """
    digest = digest_of(inputs)
    if digest is None:
        return work()
    root = folder or os.path.expanduser(os.environ.get("CWS_CACHE") or "~/.cache/cws")
    entry = Path(root, f"{name}-v{version}-{digest}")
    try:
        result = store.read(entry)["result"]
    except (InputError, OSError, KeyError):
        result = work()
    else:
        log.info("%s: read from %s", name, entry)
        return result
    try:
        store.save(entry, result=result)
    except (OSError, InputError) as error:
        log.info("%s: not kept for later runs (%s); set CWS_CACHE to a folder that can be written", name, error)
    return result


def digest_of(inputs: Any) -> str | None:
    """A hash of what ``cached`` takes as inputs."""
    tree, arrays = store.flatten({"inputs": inputs})
    files: list[Path] = []
    digest = hashlib.sha256(json.dumps(tree, sort_keys=True, default=files.append).encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name}{array.dtype}{array.shape}".encode())
        digest.update(array.data)
    for path in files:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:32]
