"""Find a model's folder from its path, from the name of a ready model, or from its address on a hub."""

import os
import re
from pathlib import Path

from cws.errors import InputError
from cws.named.catalog import READY, ready_folder

_HUB_ADDRESS = re.compile(r"hf://(?P<repository>\w[\w.-]*/\w[\w.-]*)(?:@(?P<revision>\S+?))?/?", re.ASCII)


def find_model(path: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """Return the folder that ``path`` stands for. A model that is at that very path wins over a name."""
    name = os.fspath(path)
    if name in READY and not any(Path(name, file).is_file() for file in ("model.json", "model/model.json")):
        folder = ready_folder(name)
        if not folder.is_dir():
            raise InputError(f"{name}: no {READY[name].language} model is in {folder.parent} yet; run: cws get {name}")
        return folder
    if name.startswith("hf://") and not os.path.exists(name):
        return _download(name)
    return path


def _download(name: str) -> Path:
    """Fetch a model's two files from the hub, and return their folder in the hub's cache, which also works offline."""
    address = _HUB_ADDRESS.fullmatch(name)
    if not address:
        raise InputError(f"{name}: not a model's address; write hf://OWNER/NAME, or hf://OWNER/NAME@REVISION")
    try:
        from huggingface_hub import errors, hf_hub_download
    except ImportError:
        raise InputError(f"{name}: opening it needs a package: pip install huggingface_hub (extra: hub)") from None
    try:
        folder = Path(hf_hub_download(address["repository"], "model.json", revision=address["revision"])).parent
        commit = folder.name  # Both files must come from one commit, even if the branch has moved meanwhile.
        hf_hub_download(address["repository"], "arrays.safetensors", revision=commit)
    except errors.LocalEntryNotFoundError:
        cause = "the hub cannot be reached, and the model is not in its cache; check the network and HF_ENDPOINT"
    except errors.EntryNotFoundError:
        cause = "not a cws model; upload the files of a model folder to the top of the repository"
    except (errors.RepositoryNotFoundError, errors.RevisionNotFoundError, errors.HFValidationError):
        cause = "no such model or revision; check the name and, for a private one, set HF_TOKEN"
    except Exception as error:  # The library passes on the errors of its HTTP client, which varies by version.
        if isinstance(error, OSError) and error.errno:  # This is a local fault, such as a full disk.
            raise
        first_line = str(error).strip().partition("\n")[0]
        cause = f"the download failed ({first_line:.120}); try again"
    else:
        return folder
    raise InputError(f"{name}: {cause}")
