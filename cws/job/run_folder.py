"""A run's folder: who may write in it, and what the run records there of itself. See docs/reference/formats.md."""

import hashlib
import json
import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TypedDict

from filelock import FileLock, Timeout
from omegaconf import OmegaConf

from cws.atomic import remove_leftovers, write_json, writing
from cws.errors import InputError
from cws.job.values import data_files, literal
from cws.presets import Config
from cws.runtime.names import named_model

RUN_VERSION = 3

_SCORES = ("metrics.json", "predictions.json", "predictions")
_PROGRESS = ("checkpoints", "stages", "curves.csv", "new_words.txt")


class Facts(TypedDict):
    """The contents of ``run.json``.

    Attributes:
        version: The version of the folder's format.
        code: The version of the code.
        data_sha256: A hash of each file of data, by its path.
        other_sha256: The same for each other file or saved model that the config names.
    """

    version: int
    code: str
    data_sha256: dict[str, str]
    other_sha256: dict[str, str]


def facts_of(config: Config) -> Facts:
    """Return the facts of a run that begins now. A missing file of data is refused."""
    data_paths = []
    for key, names in data_files(config["data"]).items():
        for name in names:
            path = Path(name)
            if not path.exists() or path.is_dir():
                raise InputError(f"{name}: {'a folder' if path.is_dir() else 'no such file'}; check {key}")
            data_paths.append(name)
    other_paths = [path for _, path in other_inputs(config)]
    return Facts(
        version=RUN_VERSION, code=code_version(), data_sha256=_hashes(data_paths), other_sha256=_hashes(other_paths)
    )


def other_inputs(config: Config) -> Iterator[tuple[str, str]]:
    """Yield the key and the path of each file or saved model, other than data, that the run learns from."""
    for section in ("init", "method", "encoder", "features"):
        for key, value in _strings_in(section, config[section]):
            path = value if section == "features" else str(named_model(value) or value)
            if os.path.isabs(path) or os.path.isfile(path):
                yield key, path


def sha256_of(path: Path) -> str | None:
    """Return the hash of a file, or that of a saved model's ``model.json``, which has a checksum of the arrays.

    Anything else has none. A pipe is not hashed, because it can be read only once.
    """
    for candidate in (path, path / "model" / "model.json", path / "model.json"):
        if candidate.is_file():
            with candidate.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def read_facts(folder: Path) -> Facts:
    """Return the facts that an earlier run recorded."""
    try:
        saved = json.loads((folder / "run.json").read_bytes())
        facts = Facts(
            version=int(saved["version"]),
            code=saved.get("code"),
            data_sha256=dict(saved["data_sha256"]),
            other_sha256=dict(saved.get("other_sha256", {})),
        )
    except (FileNotFoundError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{folder / 'run.json'}: the file is damaged; restore it, or start a new run") from error
    if facts["version"] > RUN_VERSION:
        raise InputError(f"{folder}: the run is from a newer cws; upgrade cws")
    return facts


def require_same_data(earlier_run: Path, facts: Facts) -> None:
    """Refuse to continue a run whose files have changed."""
    earlier_hashes = read_facts(earlier_run)["data_sha256"]
    for path, digest in facts["data_sha256"].items():
        if earlier_hashes.get(path, digest) != digest:
            raise InputError(f"{path}: changed since the run began; restore it, or start a new run")


def require_free(folder: Path, may_replace: bool) -> None:
    """Refuse a folder in which a run would replace something of the user's, or another run."""
    has_model = (folder / "model").exists()
    has_facts = (folder / "run.json").exists()
    if has_model and not has_facts and not (folder / "model" / "model.json").exists():
        raise InputError(f"{folder / 'model'}: is in the way, and is not a model of ours; choose another output")
    if may_replace:
        return
    if has_model and ((folder / "metrics.json").exists() or not has_facts):
        raise InputError(f"{folder}: holds a finished run; choose another output, or set overwrite=true")
    if has_model or (folder / "checkpoints").exists() or (folder / "stages").exists():
        raise InputError(f"{folder}: holds an unfinished run; continue it with resume={folder}, or set overwrite=true")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other runs out of it."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another run is writing there; choose another output") from None
    with lock:
        yield


def begin(folder: Path, config: Config, facts: Facts, earlier_run: Path | None) -> None:
    """Clear away what the folder's last run left, and record the new run.

    The last run's model stays until the new one is complete. Its scores go, as they are not those of this config.

    Args:
        earlier_run: The run to continue. If it is in another folder, its progress is copied, and it is left alone.
    """
    continues_in_place = is_same_folder(earlier_run, folder)
    if (folder / "run.json").exists():
        for name in _SCORES if continues_in_place else (*_SCORES, *_PROGRESS):
            _remove(folder / name)
    if earlier_run is not None and not continues_in_place:
        for source in (earlier_run / name for name in _PROGRESS):
            if source.is_dir():
                shutil.copytree(source, folder / source.name, dirs_exist_ok=True)
            elif source.is_file():
                shutil.copyfile(source, folder / source.name)
    remove_leftovers(folder, ("model", "config.yaml", "run.json", *_SCORES, *_PROGRESS))
    for name in ("checkpoints", "stages"):
        remove_leftovers(folder / name)
    with writing(folder / "config.yaml") as file:
        file.write(OmegaConf.to_yaml(OmegaConf.create(literal(config))))
    write_json(folder / "run.json", facts)


def is_same_folder(one: Path | None, other: Path) -> bool:
    """Return whether two paths lead to the same folder."""
    return one is not None and one.resolve() == other.resolve()


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _hashes(paths: list[str]) -> dict[str, str]:
    return {path: digest for path in paths if (digest := sha256_of(Path(path)))}


def _strings_in(key: str, value: object) -> Iterator[tuple[str, str]]:
    """Yield each string at or under a key of the config, with its own key."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict):
        for name, item in value.items():
            if name != "name":
                yield from _strings_in(f"{key}.{name}", item)
    elif isinstance(value, list):
        for item in value:
            yield from _strings_in(key, item)


def code_version() -> str:
    """Return the package's version and, in a checkout, its commit."""
    root = Path(__file__).parents[2]
    if not ((root / ".git").exists() and shutil.which("git")):
        return version("cws")
    commit = subprocess.run(["git", "describe", "--always", "--dirty"], cwd=root, capture_output=True, text=True)
    return f"{version('cws')}+{commit.stdout.strip()}".rstrip("+")
