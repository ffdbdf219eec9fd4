"""Fall back on the embedded sample when a command names no text."""

import logging
from collections.abc import Sequence

from cws.job.values import FILE_LISTS
from cws.locations import SAMPLE
from cws.presets import Config

_TEXT_KEYS = ("train", "dev", "test", "partial", "raw", "source", "standards")

log = logging.getLogger(__name__)


def with_sample(config: Config, needs: Sequence[str]) -> Config:
    """Return the config with the sample's file for each need, unless the user has named any text of their own.

    Args:
        needs: Keys of ``data``. Of alternatives such as ``"partial|raw"``, the first is used.
    """
    alternatives = [key for need in needs if "|" in need for key in need.split("|")]
    if any(config["data"][key] for key in (*_TEXT_KEYS, *alternatives)):
        return config
    log.info("Training on the embedded sample, a small model-labelled demonstration")
    data = dict(config["data"])
    for key in ["test", *(need.split("|")[0] for need in needs)]:
        path = str(SAMPLE / f"{key}.txt")
        data[key] = data[key] or ([path] if key in FILE_LISTS else path)
    return config | {"data": data}
