"""``python -m cws.train [KEY=VALUE ...]``: train a segmenter. ``--help`` lists the methods and keys.

Hydra composes the config and calls ``hydra_job``. ``cws.config`` checks the config, and ``cws.job`` runs its method.
"""

import atexit
import gc
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, open_dict

from cws.config import groups
from cws.config.hydra_errors import explained
from cws.config.job_names import job_name
from cws.config.overrides import key_of, quote
from cws.config.repeat import repeated
from cws.config.resolve import resolve
from cws.config.resume import resumed
from cws.config.user_files import ConfigFiles
from cws.errors import InputError, as_command, messages_to_stderr
from cws.job.values import absolute
from cws.job.wandb_run import import_wandb, wandb_mode
from cws.locations import CONF
from cws.presets import Config, own_hydra

groups.register()


@hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")
def hydra_job(composed: DictConfig) -> float:
    """Run one job, which may be one of a sweep's, and return its dev F1 for a sweeper to maximise."""
    hydra_config = HydraConfig.get()
    overrides = list(hydra_config.overrides.task)
    job_folder = Path(hydra_config.runtime.output_dir) if hydra_config.mode == RunMode.MULTIRUN else None
    folders = [f"--config-dir={each.path}" for each in hydra_config.runtime.config_sources if each.schema == "file"]
    # A single job reports its own error and exits, as Hydra would add a line to the message.
    with messages_to_stderr() if job_folder else as_command():
        try:
            with explained(overrides):
                config = resolve(composed, ConfigFiles([*folders, *overrides]))
            metrics = _train(config, overrides, job_folder)
            if "dev" not in metrics and hydra_config.runtime.choices.get("search"):
                raise InputError("a search needs a dev score to maximise; set data.dev")
        except InputError as error:
            if job_folder:  # Hydra goes on with the other jobs, and reports only the first failure, at the end.
                print(f"job {job_folder.name} failed: {error}", file=sys.stderr)
            raise
    return metrics.get("dev", {}).get("f1", 0.0)


def main(argv: list[str] | None = None) -> None:
    """Run the command."""
    arguments = sys.argv[1:] if argv is None else argv
    is_sweep = any(each in ("-m", "--multirun") or each.startswith("search=") for each in arguments)
    atexit.register(_skip_last_collection)
    with as_command(), explained(arguments):
        ConfigFiles(arguments).check()
        sys.argv[1:] = [quote(argument, is_sweep) for argument in arguments]
        os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises its errors, so that we can explain them.
        try:
            hydra_job()
        except ValueError as error:
            if str(error).startswith("No trials are completed"):  # This is Optuna's.
                raise InputError("every job of the search failed; see the messages above") from None
            raise


def run(*overrides: str) -> dict[str, dict[str, float]]:
    """Train in this process, as the command does with these arguments, and return the contents of ``metrics.json``.

    The caller may be a Hydra program itself.

    Example:
        >>> metrics = run("method=crf", "output=runs/first", "wandb.mode=disabled")  # doctest: +ELLIPSIS
        dev: precision ...
        >>> metrics["test"]["f1"] > 0.8
        True
    """
    files = ConfigFiles(overrides)
    files.check()
    quoted = [quote(override, sweep=False) for override in files.as_overrides()]
    callers_config = HydraConfig.instance().cfg
    try:
        with explained(overrides):
            with own_hydra():
                composed = hydra.compose("config", ["hydra.job.name=train", *quoted], return_hydra_config=True)
            if callers_config is None:  # This lets ``${hydra:...}`` resolve, as it does under ``hydra.main``.
                HydraConfig.instance().set_config(composed)
            with open_dict(composed):
                del composed["hydra"]
            config = resolve(composed, files)
    finally:
        HydraConfig.instance().cfg = callers_config
    return _train(config, quoted)


def _train(config: Config, overrides: Sequence[str], job_folder: Path | None = None) -> dict[str, dict[str, float]]:
    """Run a resolved config.

    Args:
        job_folder: The folder that Hydra gave this job, if it is one of a sweep's.
    """
    folder = job_folder or Path(absolute(config["output"]))
    earlier_run = None
    if config["repeat"] is not None and config["resume"] not in (None, True, False):
        raise InputError("resume continues a run, and repeat trains it anew; give only one of them")
    if config["resume"] is True and not (folder / "config.yaml").exists():
        config["resume"] = None  # This job never began.
    if config["resume"]:
        earlier_run = folder if config["resume"] is True else Path(absolute(config["resume"]))
        config = resumed(earlier_run, config, overrides)
        if "output" not in map(key_of, overrides):
            folder = earlier_run
    elif config["repeat"] is not None:
        config = repeated(Path(absolute(config["repeat"])), config, overrides)
    if job_folder:
        config["wandb"]["group"] = config["wandb"]["group"] or job_folder.parent.name
        config["wandb"]["name"] = config["wandb"]["name"] or job_name(job_folder, overrides)

    # These imports take seconds, so they wait for the config's checks. wandb imports faster before torch does.
    with _without_collection():
        if wandb_mode(config) != "disabled":
            import_wandb()
        from cws.config.requirements import checked_job

    feature_cache = job_folder.parent / ".shared" if job_folder else None
    return checked_job(config).run(folder, earlier_run, feature_cache)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Keep the garbage collector from searching the many objects of torch and Lightning, which are never freed."""
    if "pytorch_lightning" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def _skip_last_collection() -> None:
    """Spare the exiting process a garbage collection over all of torch, which takes about half a second."""
    if "triton" not in sys.modules:  # Its bindings would report what is left as leaks.
        gc.freeze()


if __name__ == "__main__":
    main()
