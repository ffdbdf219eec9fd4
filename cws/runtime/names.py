"""Find a model's folder from its path, from the name of an installed or a ready model, or from its address on a hub."""

import filecmp
import logging
import os
import re
from contextlib import suppress
from pathlib import Path

from cws.distribution import is_runtime
from cws.errors import InputError
from cws.named.catalog import READY, ready_folder
from cws.named.installed import NAME, distribution_name, installed_folder, installed_names

log = logging.getLogger(__name__)

MODEL_HELP = "a run or its model folder, the name of an installed or a ready model, or hf://OWNER/NAME"

_HUB_ADDRESS = re.compile(r"hf://(?P<repository>\w[\w.-]*/\w[\w.-]*)(?:@(?P<revision>\S+?))?/?", re.ASCII)
_CARD_FILES = ("README.md", "LICENSE")


def find_model(path: str | os.PathLike[str], with_card: bool = False) -> str | os.PathLike[str]:
    """Return the folder that ``path`` stands for.

    A model at that very path comes first, then a model that was installed from a wheel, and then a ready model.

    Args:
        with_card: Whether to fetch the card and the licence of a model on a hub too.
    """
    name = os.fspath(path)
    if folder := named_model(name):
        _warn_of_hidden_ready_model(name, folder)
        return folder
    if name in READY and not _holds_model(name):
        raise InputError(_no_ready_model(name))
    if name.endswith(".whl") and os.path.isfile(name):
        raise InputError(f"{name}: a wheel; install it with pip, and then give the model's name")
    if os.path.lexists(name):
        return path
    if name.startswith("hf://"):
        return _download(name, with_card)
    if NAME.fullmatch(name.lower().replace("_", "-")):
        raise InputError(
            f"{name}: not a model; give the model folder of a finished run, such as runs/pd98/model, "
            f"a ready model ({', '.join(READY)}), or one installed from a wheel of cws package ({_installed()})"
        )
    return path


def named_model(name: str) -> Path | None:
    """Return the folder of the installed or ready model that a name stands for, or None if it stands for neither."""
    if _holds_model(name):
        return None
    if folder := installed_folder(name):
        return folder
    return ready_folder(name) if name in READY and os.path.isdir(ready_folder(name)) else None


def _holds_model(path: str) -> bool:
    return any(os.path.isfile(os.path.join(path, file)) for file in ("model.json", "model/model.json"))


def _installed() -> str:
    names = installed_names()
    return f"installed: {', '.join(names)}" if names else "none is installed"


def _no_ready_model(name: str) -> str:
    """Say how to get a ready model, which cws-runtime cannot build for itself."""
    if is_runtime():
        return (
            f"{name}: no such model is here ({_installed()}); "
            f"with the full package, run: cws get {name} && cws package {name}, and install that wheel here"
        )
    return f"{name}: no {READY[name].language} model is in {ready_folder(name).parent} yet; run: cws get {name}"


def _warn_of_hidden_ready_model(name: str, folder: Path) -> None:
    """Warn if ``cws get`` has built a model that differs from the installed one, since that would seem to be lost."""
    built = ready_folder(name)
    with suppress(OSError):
        if name in READY and not filecmp.cmp(folder / "model.json", built / "model.json", shallow=False):
            log.warning(
                "%s: the installed model is used, and not the different one in %s; for that, run: pip uninstall %s",
                name,
                built,
                distribution_name(name),
            )


def _download(name: str, with_card: bool) -> Path:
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
        if with_card:
            _download_card(address["repository"], commit)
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


def _download_card(repository: str, commit: str) -> None:
    """Fetch whichever of the card and the licence a model has. Being offline is an error unless the cache knows."""
    from huggingface_hub import errors, hf_hub_download, try_to_load_from_cache

    for file in _CARD_FILES:
        if try_to_load_from_cache(repository, file, revision=commit) is None:
            try:
                hf_hub_download(repository, file, revision=commit)
            except errors.EntryNotFoundError as error:
                if isinstance(error, errors.LocalEntryNotFoundError):
                    raise
