"""Keep the results of slow work between runs, under ``$CWS_CACHE``, which is ``~/.cache/cws`` by default.

An entry is a folder in the format of a saved model, so it has a checksum and holds no code. Deleting it is safe.
"""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from cws.errors import InputError
from cws.named import cache_folder
from cws.runtime import store

Result = TypeVar("Result")

log = logging.getLogger(__name__)


def cached(name: str, version: int, inputs: object, work: Callable[[], Result], folder: Path | None = None) -> Result:
    """Return the result of ``work()``, reading it from the cache if it was computed before from the same inputs.

    If several jobs miss the cache at once, each does the work, and the result of one is kept. A damaged entry is
    replaced, and a cache that cannot be written is only logged.

    Args:
        name: The kind of result. It starts the name of the entry.
        version: Raise this whenever ``work`` changes, so that it would give another result for the same inputs.
        inputs: Everything that the result depends on, as ``digest_of`` takes it. If that includes a pipe, nothing is
            cached.
        work: It computes the result, which may be anything that a saved model can hold.
        folder: A folder to use in place of the usual cache.
    """
    digest = digest_of(inputs)
    if digest is None:
        return work()
    entry = Path(folder or cache_folder(), f"{name}-v{version}-{digest}")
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


def digest_of(inputs: object) -> str | None:
    """Return a hash of anything that a saved model can hold, in which a ``Path`` stands for the content of its file.

    The result is None if a path is not a regular file, since a pipe cannot be read twice.
    """
    tree, arrays = store.flatten({"inputs": inputs})
    paths: list[Path] = []
    digest = store.hashed(tree, arrays, paths.append)  # A path is not JSON, so it is handed to ``paths.append``.
    for path in paths:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:32]
