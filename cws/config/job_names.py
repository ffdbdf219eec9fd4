"""Name a job of a sweep by the overrides that set it apart from the others."""

from collections.abc import Sequence
from pathlib import Path

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser

from cws.config.overrides import key_of

_NOT_SETTINGS = ("output", "overwrite", "resume", "wandb", "search")


def job_name(job_folder: Path, overrides: Sequence[str]) -> str:
    """Return a name such as ``method=crf,seed=1``.

    It has the overrides that the sweep varies. Hydra's own sweeper records the whole command, and so which those are.
    Under a sweeper that does not, the name has all of the job's settings.
    """
    parser = OverridesParser.create()
    record = job_folder.parent / "multirun.yaml"
    command = yaml.safe_load(record.read_bytes())["hydra"]["overrides"]["task"] if record.is_file() else []
    shared_keys = {key_of(each) for each in command if not parser.parse_override(each).is_sweep_override()}
    settings = [each for each in overrides if key_of(each).split(".")[0] not in _NOT_SETTINGS]
    varied = [each for each in settings if key_of(each) not in shared_keys]
    return ",".join(each.lstrip("+").replace("'", "") for each in varied or settings) or job_folder.name
