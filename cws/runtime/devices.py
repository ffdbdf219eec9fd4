"""Put a model's neural networks on a device."""

import logging
from collections.abc import Iterator
from typing import Any

log = logging.getLogger(__name__)


def move_networks(model: Any, device: str) -> None:
    """Move every network, those of an ensemble's members and of a guide too."""
    networks = list(_networks(model))
    for network in networks:
        network.move_to(device)
    if not networks and str(device) != "cpu":
        log.warning("device=%s: the model has no neural encoder, so it runs on the CPU", device)


def _networks(part: Any) -> Iterator[Any]:
    if hasattr(part, "move_to"):
        yield part
    elif isinstance(part, list | tuple) or hasattr(part, "state"):
        for each in part if isinstance(part, list | tuple) else part.state().values():
            yield from _networks(each)
