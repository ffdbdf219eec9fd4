"""Restate the config of an earlier release's run in today's keys, so that a report can compare it with later runs."""

from typing import Any


def in_current_keys(config: dict[str, Any], version: int) -> dict[str, Any]:
    """Return a run's config as a run of today with the same settings would have recorded it.

    Args:
        config: The contents of the run's ``config.yaml``. It is not changed.
        version: The version in the run's ``run.json``.

    Example:
        >>> in_current_keys({"encoder": {"name": "bilstm", "sparse": False}}, version=2)
        {'encoder': {'name': 'bilstm', 'sparse': None}, 'model': {'_target_': 'cws.models.Tagger'}}
    """
    current = dict(config)
    current.setdefault("model", {"_target_": "cws.models.Tagger"})
    # Before version 3, false left it to the data and the method whether to add sparse features. That is null today.
    if version < 3 and config.get("encoder", {}).get("sparse") is False:
        current["encoder"] = config["encoder"] | {"sparse": None}
    return current
