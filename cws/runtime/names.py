"""From what the user calls a model to where it is."""

import os
import re
from pathlib import Path

from cws.errors import InputError
from cws.named.catalog import READY, ready_folder

_ON_HUB = re.compile(r"hf://(\w[\w.-]*/\w[\w.-]*)(?:@(\S+?))?/?", re.ASCII)


def find_model(path: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """The folder that ``path`` stands for. A model at that very path wins over a name."""
    name = os.fspath(path)
    if name in READY and not any(Path(name, file).is_file() for file in ("model.json", "model/model.json")):
        if not (folder := ready_folder(name)).is_dir():
            raise InputError(f"{name}: no {READY[name].language} model is in {folder.parent} yet; run: cws get {name}")
        return folder
    return _from_hub(name) if name.startswith("hf://") and not os.path.exists(name) else path


def _from_hub(name: str) -> Path:
    """Only a model's two files are fetched, both of one commit. The library caches them, also for use offline."""
    if not (match := _ON_HUB.fullmatch(name)):
        raise InputError(f"{name}: not a model's address; write hf://OWNER/NAME, or hf://OWNER/NAME@REVISION")
    try:
        from huggingface_hub import errors, hf_hub_download
    except ImportError:
        raise InputError(f"{name}: opening it needs a package: pip install huggingface_hub (extra: hub)") from None
    try:
        folder = Path(hf_hub_download(match[1], "model.json", revision=match[2])).parent
        hf_hub_download(match[1], "arrays.safetensors", revision=folder.name)
    except errors.LocalEntryNotFoundError:
        cause = "the hub cannot be reached, and the model is not in its cache; check the network and HF_ENDPOINT"
    except errors.EntryNotFoundError:
        cause = "not a cws model; upload the files of a model folder to the top of the repository"
    except (errors.RepositoryNotFoundError, errors.RevisionNotFoundError, errors.HFValidationError):
        cause = "no such model or revision; check the name and, for a private one, set HF_TOKEN"
    except Exception as error:  # the library passes on those of its HTTP client, which differs between its versions
        if isinstance(error, OSError) and error.errno:
            raise
        cause = f"the download failed ({str(error).strip().partition(chr(10))[0]:.120}); try again"
    else:
        return folder
    raise InputError(f"{name}: {cause}")
