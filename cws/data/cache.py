"""Results of slow work, kept between runs under ``$CWS_CACHE``, by default ``~/.cache/cws``.

An entry is a folder in the model format, so it has a checksum and holds no code. Deleting any of it is always safe.
"""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from cws.errors import InputError
from cws.named import cache_folder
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
    root = folder or cache_folder()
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
    files: list[Path] = []
    digest = store.hashed(*store.flatten({"inputs": inputs}), files.append)
    for path in files:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:32]
