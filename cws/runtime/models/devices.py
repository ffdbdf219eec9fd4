"""Put a model's neural networks on a device."""

import logging

from cws.runtime.models.base import Model, parts_of

log = logging.getLogger(__name__)


def move_networks(model: Model, device: str) -> None:
    """Move every network in a model, also those of an ensemble's members and of a guide. Warn if there is none."""
    networks = [part for part in parts_of(model) if hasattr(part, "move_to")]
    for network in networks:
        network.move_to(device)
    if not networks and str(device) != "cpu":
        log.warning("device=%s: the model has no neural encoder, so it runs on the CPU", device)
