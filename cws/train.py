"""``python -m cws.train [KEY=VALUE ...]``: train a segmenter. ``--help`` lists the methods and keys."""

import atexit
import gc
import os
import sys
from contextlib import nullcontext
from pathlib import Path

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from cws.errors import InputError, as_command, messages_to_stderr
from cws.job.overrides import check, explaining, quote, with_config_dir
from cws.job.resume import resumed
from cws.job.sample import package_file
from cws.job.settings import absolute, settle
from cws.job.startup import quick_start
from cws.named.fetch import corpus_file
from cws.presets import CONF

OmegaConf.register_new_resolver("package", package_file, replace=True)
OmegaConf.register_new_resolver("corpus", corpus_file, replace=True)
OmegaConf.register_new_resolver("absolute", absolute, replace=True)


def run(*overrides: str) -> dict[str, dict[str, float]]:
    """Train as the command does with these arguments, in this process, and return the metrics."""
    quoted = [quote(override, sweep=False) for override in with_config_dir(overrides)]
    return _train(check(quoted), quoted)


def _train(
    composed: DictConfig, overrides: list[str], job_folder: Path | None = None, own_process: bool = False
) -> dict[str, dict[str, float]]:
    with explaining(overrides):
        config = settle(composed)
    folder = job_folder or Path(absolute(config.output))
    if job_folder:
        config.wandb.group = config.wandb.group or job_folder.parent.name
    if config.resume is True and not (folder / "config.yaml").exists():
        config.resume = None  # a job that never began
    if config.resume:
        folder = folder if config.resume is True else Path(absolute(config.resume))
        config = resumed(folder, config, overrides)
    with quick_start(config, only_job=job_folder is None) if own_process else nullcontext() as wandb:
        from cws.job.lifecycle import run_job  # torch takes seconds to import: let mistakes and --help come first

        return run_job(config, folder, job_folder and job_folder.parent / ".shared", wandb)


@hydra.main(config_path=str(CONF), config_name="config", version_base="1.3")
def _job(composed: DictConfig) -> float:
    """One job under Hydra, perhaps in another process. Returns the dev F1, for a sweeper to maximise."""
    state = HydraConfig.get()
    folder = Path(state.runtime.output_dir) if state.mode == RunMode.MULTIRUN else None
    with messages_to_stderr():
        try:
            metrics = _train(composed, list(state.overrides.task), folder, own_process=True)
            if "dev" not in metrics and state.runtime.choices.get("search"):
                raise InputError("a search needs a dev score to maximise; set data.dev")
        except InputError as error:
            if folder:  # Hydra goes on with the other jobs, and reports only the first failure at the end
                print(f"job {folder.name} failed: {error}", file=sys.stderr)
            raise
    return metrics.get("dev", {}).get("f1", 0.0)


def _skip_last_collection() -> None:
    if "triton" not in sys.modules:  # whose bindings would report what is left as leaks
        gc.freeze()


def main(argv: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if argv is None else argv
    sweep = bool({"-m", "--multirun"} & set(arguments)) or any(each.startswith("search=") for each in arguments)
    atexit.register(_skip_last_collection)
    with as_command():
        quoted = [quote(argument, sweep) for argument in arguments]
        if not sweep and not any(argument.startswith(("-", "hydra")) for argument in arguments):
            _train(check(quoted), quoted, own_process=True)
            return
        with_config_dir(arguments)  # which refuses a missing folder
        sys.argv[1:] = quoted
        os.environ["HYDRA_FULL_ERROR"] = "1"  # so that errors reach us
        with explaining(quoted):
            try:
                _job()
            except ValueError as error:
                if str(error).startswith("No trials are completed"):  # Optuna's
                    raise InputError("every job of the search failed; see the messages above") from None
                raise


if __name__ == "__main__":
    main()
