"""Group the runs that differ only in their seed and fold, and name each group by the settings that set it apart."""

import os
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass

from cws.evaluation.reports.runs import FinishedRun, Settings

# These config groups record the chosen option under "name". It is shown as it is typed: method=crf.
_NAMED_GROUPS = ("method", "optim", "encoder")


@dataclass(eq=False)
class System:
    """The runs that share their settings. A report has a row for each system and test set."""

    name: str
    settings: Settings
    runs: list[FinishedRun]

    @property
    def trials(self) -> list[list[FinishedRun]]:
        """The runs, grouped by fold and seed. A repeat of a run is no new evidence, so it joins that run's group."""
        groups = defaultdict(list)
        for run in self.runs:
            groups[run.fold, run.seed].append(run)
        return list(groups.values())


def group_runs(runs: Sequence[FinishedRun], ignored: Container[str] = ()) -> list[System]:
    """Return the systems that these runs make, in the order of their first runs.

    Args:
        ignored: Further keys in which the runs of one system may differ.
    """
    groups: dict[str, System] = {}
    for run in runs:
        settings = {key: value for key, value in run.settings.items() if key not in ignored}
        groups.setdefault(_fingerprint(settings), System("", settings, [])).runs.append(run)
    systems = list(groups.values())
    keys = swept_keys(systems)
    short_names = [_name(system.settings, keys, short=True) for system in systems]
    long_names = [_name(system.settings, keys, short=False) for system in systems]
    names = long_names if len(set(long_names)) > len(set(short_names)) else short_names
    for system, name in zip(systems, names, strict=True):
        system.name = name
    for name in set(names):
        _tell_apart([system for system in systems if system.name == name])
    return systems


def as_typed(key: str) -> str:
    """Return a key of the settings as an override names it, which for ``method.name`` is ``method``."""
    return key.removesuffix(".name") if key.partition(".")[0] in _NAMED_GROUPS else key


def value_text(value: object) -> str:
    """Return a setting's value as text. That of a list has commas between its items."""
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _fingerprint(settings: Settings) -> str:
    """Return a string that is the same for equal settings, in whatever order their keys are."""
    items = []
    for key, value in settings.items():
        ordered = sorted(map(repr, value.items())) if isinstance(value, dict) else value
        items.append((key, repr(ordered)))
    return repr(sorted(items))


def _all_keys(all_settings: Sequence[Settings]) -> list[str]:
    return list(dict.fromkeys(key for settings in all_settings for key in settings))


def swept_keys(systems: Sequence[System]) -> list[str]:
    """Return the keys whose values differ among the systems that have them.

    Merely lacking a key is no difference here, or every key of one method would be named beside another method.
    """
    all_settings = [system.settings for system in systems]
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
        label = as_typed(key)
        if short and key == "model._target_":
            label = "model"
            items = [str(value).rpartition(".")[2]]
        elif short and key.endswith("templates"):
            items = [str(len(items))]
        elif short:
            items = [os.path.basename(item) for item in items]
        parts.append(f"{label}={','.join(items)}")
    return parts
