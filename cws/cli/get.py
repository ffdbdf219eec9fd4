"""``python -m cws.get LANGUAGE ...``: build a ready model once, for ``cws.load`` to open by name."""

import argparse
import io
import logging
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from importlib.util import find_spec
from pathlib import Path

from filelock import FileLock, Timeout

from cws.atomic import replacing
from cws.errors import InputError, as_command
from cws.named.catalog import READY, ready_folder

log = logging.getLogger("cws.get")


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "cws get", description="Build a ready model into $CWS_CACHE, by default ~/.cache/cws. It takes a few minutes."
    )
    languages = ", ".join(f"{name} for {each.language}" for name, each in READY.items())
    parser.add_argument("names", nargs="+", choices=READY, metavar="LANGUAGE", help=languages)
    parser.add_argument("--force", action="store_true", help="build it again even if it is there")
    args = parser.parse_args(argv)
    with as_command():
        for name in dict.fromkeys(args.names):
            _get(name, args.force)


def _get(name: str, force: bool) -> None:
    folder, ready = ready_folder(name), READY[name]
    wanted = force or not _opens(folder)
    if wanted and (missing := [package for module, package in ready.packages.items() if not find_spec(module)]):
        raise InputError(
            f"cws get {name} needs more packages: pip install {' '.join(missing)}, "
            f"or pip install 'PATH_TO_CLONE[{name}]'"
        )
    print(f"The {ready.language} model is made from these, and their terms apply to it:")
    for credit in ready.sources:
        print(f"  {credit.title}: {credit.terms}", flush=True)
    if wanted:
        with _locked(folder):
            if force or not _opens(folder):  # or another process has just built it
                _build(name, folder)
    print(f"{name} is ready in {folder}; use it with: cws segment {name} FILE")


def _opens(folder: Path) -> bool:
    if not folder.exists():
        return False
    from cws.runtime.segmenter import read_model

    try:
        read_model(folder)
    except InputError:
        return False
    return True


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system frees the lock of a process that is killed."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder.with_name(f".{folder.name}.lock"))
    try:
        held = lock.acquire(timeout=0)
    except Timeout:
        log.info("another process is building %s; waiting for it", folder.name)
        held = lock.acquire()
    with held:
        yield


def _build(name: str, folder: Path) -> None:
    """Train in a folder of its own. Any earlier model serves until the new one is whole."""
    from cws.runtime.store import require_replaceable
    from cws.train import run

    require_replaceable(folder)
    work = folder.with_name(f".{name}.run")
    shutil.rmtree(work, ignore_errors=True)  # what a killed process left
    work.mkdir()
    log.info("building %s, which takes a few minutes", name)
    try:
        with _unrecorded():
            metrics = run(f"experiment=ready/{name}", f"output={work}")
        with replacing(folder) as scratch:
            (work / "model").rename(scratch)
    finally:
        shutil.rmtree(work, ignore_errors=True)
    print("F1:", ", ".join(f"{100 * found['f1']:.2f} on {split}" for split, found in metrics.items()))


@contextmanager
def _unrecorded() -> Iterator[None]:
    """The run's folder is deleted, so nothing may name it or offer to resume it. Nor does it belong in wandb."""
    job, mode = logging.getLogger("cws.job.lifecycle"), os.environ.get("WANDB_MODE", "")
    job.disabled, os.environ["WANDB_MODE"] = True, "disabled"
    try:
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        job.disabled, os.environ["WANDB_MODE"] = False, mode
        if not mode:
            del os.environ["WANDB_MODE"]


if __name__ == "__main__":
    main()
