"""Compose a config as the command does, without running it."""

import hydra

from cws.config import groups
from cws.config.resolve import resolve
from cws.config.user_files import ConfigFiles
from cws.presets import own_hydra

groups.register()


def composed(*overrides):
    """Return Hydra's config, in which nothing has been resolved."""
    with own_hydra():
        return hydra.compose("config", list(overrides))


def resolved(*overrides):
    """Return the checked plain values that a job would get."""
    return resolve(composed(*overrides), ConfigFiles(overrides))
