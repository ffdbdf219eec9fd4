"""The config of a run that repeats an earlier one, with the checks that nothing has changed since."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from cws.config.overrides import key_of
from cws.config.saved import assign, require_trusted, saved_config, select, with_devices_of
from cws.errors import InputError
from cws.job.run_folder import Facts, code_version, other_inputs, read_facts, sha256_of
from cws.job.values import as_list, data_files
from cws.presets import Config

# A repeat may change these sections and keys, which say where and how visibly it trains, and not what it learns.
_FREE_SECTIONS = ("repeat", "resume", "output", "overwrite", "wandb", "loggers", "trust")
_FREE_KEYS = (
    "data.num_workers",
    "data.pin_memory",
    "trainer.accelerator",
    "trainer.checkpoint_seconds",
    "trainer.threads",
)

log = logging.getLogger(__name__)


def repeated(folder: Path, given: Config, overrides: Sequence[str]) -> Config:
    """Return the saved config of a run, to train with anew. Refuse if a setting or an input would differ.

    A key of ``data`` may be overridden to say where its file is today, as long as the contents are the same.

    Args:
        given: The config that the command line composes by itself.
    """
    place = f"repeat={folder}"
    config = saved_config(folder, place)
    facts = read_facts(folder)
    files_then = data_files(config["data"])
    changes: list[str] = []
    for key in sorted(map(key_of, overrides)):  # A group's choice sorts before its keys, which must win.
        section = key.split(".")[0]
        then = select(config, key)
        now = select(given, key)
        names_files = any(f"{each}.".startswith(f"{key}.") for each in files_then) and key != "data"
        if key == "trainer":
            config["trainer"] = then | {"accelerator": now["accelerator"]}
            changes += _differences(key, config["trainer"], with_devices_of(now, then))
        elif section in _FREE_SECTIONS or key in _FREE_KEYS or (names_files and now and _is_as_long(then, now)):
            assign(config, key, now)
        elif key == "experiment":
            changes.append("an experiment cannot be applied to it")
        elif section != "hydra" and then != now:
            changes += _differences(key, then, now)
    if changes:
        raise InputError(
            f"{place}: {', '.join(changes)}; drop the override or, to vary that run, write --config-path {folder}"
        )
    require_trusted(config, given, place)
    _require_same_inputs(config, files_then, facts, place)
    if facts["code"] != code_version():
        log.warning("%s: that run was made by cws %s, and this is %s", place, facts["code"], code_version())
    return config | {"repeat": None, "resume": None, "output": given["output"], "overwrite": given["overwrite"]}


def _is_as_long(then: object, now: object) -> bool:
    return len(as_list(then)) == len(as_list(now))


def _differences(key: str, then: object, now: object) -> Iterator[str]:
    """Describe how the value of a key has changed. For a section, only the keys that differ are described."""
    if not (isinstance(then, dict) and isinstance(now, dict)):
        yield f"{key} was {_shown(then)} and would be {_shown(now)}"
    elif then.get("name") != now.get("name"):
        yield from _differences(key, then.get("name"), now.get("name"))
    else:
        for name in then | now:
            if then.get(name) != now.get(name):
                yield from _differences(f"{key}.{name}", then.get(name), now.get(name))


def _shown(value: object) -> str:
    return "null" if value is None else str(value)


def _require_same_inputs(config: Config, files_then: dict[str, list[str]], facts: Facts, place: str) -> None:
    """Refuse any file or saved model that is not as the run recorded it, and warn of those that it did not record."""
    recorded = facts["data_sha256"] | facts["other_sha256"]
    files_now = data_files(config["data"])
    if {key: len(paths) for key, paths in files_now.items()} != {key: len(paths) for key, paths in files_then.items()}:
        raise InputError(f"{place}: that run had other files of data; name each of its files, and no more")
    inputs = [(key, *pair) for key in files_then for pair in zip(files_then[key], files_now[key], strict=True)]
    inputs += [(key, path, path) for key, path in other_inputs(config)]

    changes = []
    for key, path_then, path in inputs:
        if path_then not in recorded:
            log.warning("%s: that run did not record what %s held, so it cannot be checked", place, path_then)
        elif not Path(path).exists():
            changes.append(f"{path} ({key}) is missing")
        elif sha256_of(Path(path)) != recorded[path_then]:
            changes.append(f"{path} ({key}) has changed since that run")
    if changes:
        raise InputError(f"{place}: {', '.join(changes)}; restore it, or give the key of data the path of a true copy")
