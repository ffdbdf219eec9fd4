"""Decide which system each row of a report is compared with."""

from collections.abc import Sequence
from pathlib import Path

from cws.errors import InputError
from cws.evaluation.reports.systems import System, swept_keys

# This maps each system that is not a baseline to its baseline, or to None if no baseline has its settings.
Baselines = dict[System, System | None]


def named_baselines(systems: Sequence[System], wanted: str) -> list[System]:
    """Return the systems that ``--baseline`` fits, with any that has exactly that name first.

    It fits a system if each of its parts is one of the name's ``key=value`` pairs or values, or if it is a folder
    that holds one of the system's runs.
    """
    parts = set(wanted.split())
    folder = Path(wanted).expanduser().resolve()
    fitting = []
    for system in systems:
        pairs = system.name.split()
        values = [pair.partition("=")[2] for pair in pairs]
        if parts <= {*pairs, *values} or any(run.folder.is_relative_to(folder) for run in system.runs):
            fitting.append(system)
    if not fitting:
        names = "; ".join(system.name for system in systems)
        raise InputError(f"--baseline {wanted}: give a run's folder or one of: {names}")
    return sorted(fitting, key=lambda system: not is_named(system, wanted))


def is_named(system: System, name: str) -> bool:
    """Return whether this is the system's whole name, with its parts in any order."""
    return set(name.split()) == set(system.name.split())


def match_baselines(systems: Sequence[System], candidates: Sequence[System], also: Sequence[str] = ()) -> Baselines:
    """Give each other system the first candidate that has its values of the keys in which the candidates differ.

    In a sweep of methods by sizes, the candidates are one method at each size. Each row then gets that of its own size.

    Args:
        also: Further keys in which a system must agree with its baseline.
    """
    keys = [*swept_keys(candidates), *also]

    def agree(system: System, candidate: System) -> bool:
        shared = [key for key in keys if key in system.settings and key in candidate.settings]
        return all(system.settings[key] == candidate.settings[key] for key in shared)

    return {
        system: next((candidate for candidate in candidates if agree(system, candidate)), None)
        for system in systems
        if system not in candidates
    }


def choose_baselines(systems: Sequence[System], wanted: str, is_curve: bool) -> Baselines:
    """Return the baselines that ``--baseline`` asks for.

    The whole name of one row is often a part of others: ``method=crf`` is a part of ``method=crf data.lexicon=a.txt``.
    Those others are then compared with it too, unless a row needs them as its own baseline or they make a curve.
    """
    candidates = named_baselines(systems, wanted)
    baselines = match_baselines(systems, candidates)
    first, *others = candidates
    if is_named(first, wanted) and not is_curve:
        in_use = set(baselines.values())
        baselines |= {system: first for system in others if system not in in_use}
    return baselines
