"""Group the runs that differ only in their seed, and name each group by the settings that set it apart."""

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from cws.evaluation.reports.runs import FinishedRun, Settings, find_runs

# These config groups record the chosen option under "name". It is shown as it is typed: method=crf.
_NAMED_GROUPS = ("method", "optim", "encoder")


@dataclass
class System:
    """The runs that share their settings, which make one row of a report."""

    name: str
    runs: list[FinishedRun]

    @property
    def settings(self) -> Settings:
        """The settings that all of the runs have."""
        return self.runs[0].settings


def find_systems(paths: Sequence[str]) -> list[System]:
    """Return the systems whose runs are in or under these folders, in the order in which they are found."""
    groups = defaultdict(list)
    for run in find_runs(paths):
        groups[_fingerprint(run.settings)].append(run)
    all_settings = [runs[0].settings for runs in groups.values()]
    keys = _keys_with_several_values(all_settings)
    names = [_name(settings, keys, short=True) for settings in all_settings]
    if len(set(names)) < len(names):
        long_names = [_name(settings, keys, short=False) for settings in all_settings]
        if len(set(long_names)) > len(set(names)):
            names = long_names
    systems = [System(name, runs) for name, runs in zip(names, groups.values(), strict=True)]
    for name in set(names):
        _tell_apart([system for system in systems if system.name == name])
    return systems


def _fingerprint(settings: Settings) -> str:
    """Return a string that is the same for equal settings, in whatever order their keys are."""
    items = []
    for key, value in settings.items():
        ordered = sorted(map(repr, value.items())) if isinstance(value, dict) else value
        items.append((key, repr(ordered)))
    return repr(sorted(items))


def _all_keys(all_settings: Sequence[Settings]) -> list[str]:
    return list(dict.fromkeys(key for settings in all_settings for key in settings))


def _keys_with_several_values(all_settings: Sequence[Settings]) -> list[str]:
    """Return the keys whose values differ among the systems that have them.

    Merely lacking a key is no difference here, or every key of one method would be named beside another method.
    """
    keys = []
    for key in _all_keys(all_settings):
        values = {repr(settings[key]) for settings in all_settings if key in settings}
        if len(values) > 1:
            keys.append(key)
    return keys


def _tell_apart(namesakes: Sequence[System]) -> None:
    """Extend the names of systems that share one, which happens when some have keys that the others lack.

    Runs of different releases differ in many such keys, so they are told apart by their version alone.
    """
    by_version = defaultdict(list)
    for system in namesakes:
        by_version[max(run.version for run in system.runs)].append(system)
    for version, systems in by_version.items():
        all_settings = [system.settings for system in systems]
        unshared = [key for key in _all_keys(all_settings) if not all(key in settings for settings in all_settings)]
        for system in systems:
            parts = [system.name, *_assignments(system.settings, unshared, short=False)]
            if len(by_version) > 1:
                parts.append(f"version={version}")
            system.name = " ".join(parts)


def _name(settings: Settings, keys: Sequence[str], short: bool) -> str:
    """Return a system's values of these keys, with the method first. If there are none, name its method."""
    parts = _assignments(settings, keys, short)
    parts.sort(key=lambda part: not part.startswith("method="))
    return " ".join(parts) or f"method={settings.get('method.name', 'custom')}"


def _assignments(settings: Settings, keys: Sequence[str], short: bool) -> list[str]:
    """Return ``key=value`` for each of these keys that has a value.

    In the short form, a file goes by its last name, a list of templates by its length, and a model by the name of its
    class. The name of a config group's option then also stands for the group's other keys.
    """
    parts = []
    for key in keys:
        value = settings.get(key)
        group = key.partition(".")[0]
        is_implied = short and f"{group}.name" in keys and key != f"{group}.name"
        if value in (None, [], {}) or is_implied:
            continue
        items = [str(item) for item in value] if isinstance(value, list) else [str(value)]
        label = key.removesuffix(".name") if group in _NAMED_GROUPS else key
        if short and key == "model._target_":
            label = "model"
            items = [str(value).rpartition(".")[2]]
        elif short and key.endswith("templates"):
            items = [str(len(items))]
        elif short:
            items = [os.path.basename(item) for item in items]
        parts.append(f"{label}={','.join(items)}")
    return parts
