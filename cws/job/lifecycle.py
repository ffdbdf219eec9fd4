"""One training job, from a composed config to a finished run folder."""

import hashlib
import logging
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from omegaconf import DictConfig, OmegaConf

from cws.atomic import write_json, writing
from cws.errors import InputError
from cws.job import distributed
from cws.job.method import Method
from cws.job.results import Metrics, finish
from cws.job.resume import RUN_VERSION, read_facts
from cws.job.run import Run
from cws.job.settings import FILE_LISTS, SINGLE_FILES, literal
from cws.job.tracking import Tracker, wandb_mode
from cws.job.wandb_run import WandbRun
from cws.models.tagger import Tagger
from cws.runtime.models.base import Model

log = logging.getLogger(__name__)


def run_job(config: DictConfig, folder: Path, shared: Path | None = None, wandb: WandbRun | None = None) -> Metrics:
    """Check the inputs, run the method, write the model and its scores, and return those."""
    config = Method(config).check(config)
    wandb_mode(config)
    try:
        if distributed.must_start_processes(config.trainer):
            _check_free(config, folder)
            return distributed.start_processes(config.trainer, _work, config, folder, shared)
        return _work(config, folder, shared, wandb)
    except (KeyboardInterrupt, SystemExit) as stop:
        if getattr(stop, "code", 130) in distributed.STOPPED and (folder / "config.yaml").exists():
            log.warning("stopped; continue with resume=%s", folder)
        raise


def _work(config: DictConfig, folder: Path, shared: Path | None, wandb: WandbRun | None = None) -> Metrics:
    with distributed.joined(config.trainer, folder) as (first, folder):
        config.output, method = literal(str(folder)), Method(config)
        if first:
            _check_free(config, folder)
        facts = {"version": RUN_VERSION, "code": _code_version(), "data_sha256": _hashes(config)}
        run = Run(config, folder, shared)
        data = run.data  # read now, so that a bad line fails early
        _ = (
            data.test,
            (data.has("train") or data.has("dev")) and data.dev,
            data.source,
            data.lexicon,
            data.idioms,
            data.rules,
        )
        method.check_labels(data)
        if not first:
            method.train(run, **method.keys)
            return {}
        with _claimed(folder):
            _prepare(config, folder, facts)
            with Tracker(folder, config, facts, wandb) as run._tracker:
                model = method.train(run, **method.keys)
                model = model.export() if isinstance(model, Tagger) else model
                if not isinstance(model, Model):
                    raise InputError(f"method={method.name} gave a {type(model).__name__}; return what run.fit gives")
                return finish(run, model, run._tracker)


def _code_version() -> str:
    """The package's version and, in a checkout, the commit."""
    root = Path(__file__).parents[2]
    if not ((root / ".git").exists() and shutil.which("git")):
        return version("cws")
    commit = subprocess.run(["git", "describe", "--always", "--dirty"], cwd=root, capture_output=True, text=True)
    return f"{version('cws')}+{commit.stdout.strip()}".rstrip("+")


def _hashes(config: DictConfig) -> dict[str, str]:
    hashes = {}
    for key in (*SINGLE_FILES, *FILE_LISTS):
        for path in config.data[key] if key in FILE_LISTS else filter(None, [config.data[key]]):
            if not Path(path).exists() or Path(path).is_dir():
                raise InputError(f"{path}: {'a folder' if Path(path).is_dir() else 'no such file'}; check data.{key}")
            if Path(path).is_file():  # a pipe can be read only once
                with open(path, "rb") as file:
                    hashes[path] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def _check_free(config: DictConfig, folder: Path) -> None:
    if (folder / "model").exists() and not any((folder / name).exists() for name in ("run.json", "model/model.json")):
        raise InputError(f"{folder / 'model'}: is in the way, and is not a model of ours; choose another output")
    if config.resume or config.overwrite:
        return
    if (folder / "model").exists() and ((folder / "metrics.json").exists() or not (folder / "run.json").exists()):
        raise InputError(f"{folder}: holds a finished run; choose another output, or set overwrite=true")
    if any((folder / name).exists() for name in ("checkpoints", "stages", "model")):
        raise InputError(f"{folder}: holds an unfinished run; continue it with resume={folder}, or set overwrite=true")


@contextmanager
def _claimed(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another run is writing there; choose another output") from None
    with lock:
        yield


def _prepare(config: DictConfig, folder: Path, facts: dict[str, Any]) -> None:
    """An earlier model stays until the new one is complete. Its scores go, as they are not those of these settings."""
    if config.resume:
        before = read_facts(folder)
        for path, digest in facts["data_sha256"].items():
            if before["data_sha256"].get(path, digest) != digest:
                raise InputError(f"{path}: changed since the run began; restore it, or start a new run")
    if (folder / "run.json").exists():
        for name in ("metrics.json", "predictions.json", *(() if config.resume else ("curves.csv", "new_words.txt"))):
            (folder / name).unlink(missing_ok=True)
        for name in () if config.resume else ("checkpoints", "stages"):
            shutil.rmtree(folder / name, ignore_errors=True)
    with writing(folder / "config.yaml") as file:
        file.write(OmegaConf.to_yaml(config))
    write_json(folder / "run.json", facts)
