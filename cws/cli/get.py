"""``cws get MODEL ...`` builds a ready model once, so that ``cws.load`` can open it by name."""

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
from cws.config.recipe import has_recipe, recipe_digest, record_recipe
from cws.errors import InputError, as_command
from cws.named.catalog import CORPORA, READY, Credit, Ready, ready_folder
from cws.named.fetch import own_copy

log = logging.getLogger("cws.get")


def main(argv: list[str] | None = None) -> None:
    """Build each model that is named, unless its present recipe has built it already."""
    parser = argparse.ArgumentParser(
        "cws get", description="Build a ready model into $CWS_CACHE, by default ~/.cache/cws. It takes a few minutes."
    )
    models = "; ".join(f"{name}: {ready.language} {ready.purpose}" for name, ready in READY.items())
    parser.add_argument("names", nargs="+", choices=READY, metavar="MODEL", help=models)
    parser.add_argument("--force", action="store_true", help="build it again even if it is there")
    arguments = parser.parse_args(argv)
    with as_command():
        for name in dict.fromkeys(arguments.names):
            _get(name, arguments.force)


def _get(name: str, force: bool) -> None:
    """Show the terms of a model's sources, and build the model if it is missing, damaged, outdated or forced."""
    folder = ready_folder(name)
    ready = READY[name]
    digest = recipe_digest(name)
    opens = _opens(folder)
    is_outdated = opens and not has_recipe(folder, digest)
    must_build = force or is_outdated or not opens
    missing = [package for module, package in ready.packages.items() if not find_spec(module)]
    if must_build and missing:
        purpose = " to build it by its changed recipe" if is_outdated else ""
        raise InputError(
            f"cws get {name} needs more packages{purpose}: pip install {' '.join(missing)}, "
            f"or pip install 'PATH_TO_CLONE[{ready.extra}]'"
        )
    print(f"The {ready.language} model is made from these, and their terms apply to it:")
    for credit in _credits(ready):
        print(f"  {credit.title}: {credit.terms}", flush=True)
    if is_outdated:
        print(f"The recipe of {name} has changed since the model was built, so it is built again.", flush=True)
    if must_build:
        with _locked(folder):
            # Another process may have built it during the wait.
            if force or not (has_recipe(folder, digest) and _opens(folder)):
                _build(name, folder, digest)
    print(f"{name} is ready in {folder}; use it with: cws segment {name} FILE")


def _credits(ready: Ready) -> list[Credit]:
    """Return the credits of a model's sources. The user's own copy of a corpus may have other terms than a download."""
    if ready.corpus is None:
        return ready.packaged
    corpus = CORPORA[ready.corpus]
    copies = map(own_copy, corpus.splits.values())
    credits = (corpus.credit.of_copy(copy) if copy else corpus.credit for copy in copies)
    return [*{(credit.title, credit.terms): credit for credit in credits}.values(), *ready.packaged]


def _opens(folder: Path) -> bool:
    """Return whether the folder holds a model that can be read."""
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
    """Hold a model's lock, waiting for it if need be. The system frees the lock of a process that is killed."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder.with_name(f".{folder.name}.lock"))
    try:
        held = lock.acquire(timeout=0)
    except Timeout:
        log.info("another process is building %s; waiting for it", folder.name)
        held = lock.acquire()
    with held:
        yield


def _build(name: str, folder: Path, digest: str) -> None:
    """Train the model in a scratch folder, and move it into place. Any earlier model serves until then."""
    from cws.runtime.store import require_replaceable
    from cws.train import run

    require_replaceable(folder)
    work = folder.with_name(f".{name}.run")
    shutil.rmtree(work, ignore_errors=True)  # A killed process may have left it.
    work.mkdir()
    log.info("building %s, which takes a few minutes", name)
    try:
        with _unrecorded():
            metrics = run(f"experiment=ready/{name}", f"output={work}")
        record_recipe(work / "model", digest)
        with replacing(folder) as scratch:
            (work / "model").rename(scratch)
    finally:
        shutil.rmtree(work, ignore_errors=True)
    print("F1:", ", ".join(f"{100 * scores['f1']:.2f} on {split}" for split, scores in metrics.items()))


@contextmanager
def _unrecorded() -> Iterator[None]:
    """Keep a run out of wandb, and silence what it says of its folder, which is about to be deleted."""
    job_log = logging.getLogger("cws.job.lifecycle")
    earlier_mode = os.environ.get("WANDB_MODE", "")
    job_log.disabled = True
    os.environ["WANDB_MODE"] = "disabled"
    try:
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        job_log.disabled = False
        os.environ["WANDB_MODE"] = earlier_mode
        if not earlier_mode:
            del os.environ["WANDB_MODE"]


if __name__ == "__main__":
    main()
