"""Restate the config of an earlier release's run in today's keys, so that it can be resumed and compared."""

from typing import Any

# What a run of version 1 did, for each later key whose default does otherwise.
_VERSION_1: dict[str, dict[str, Any]] = {
    "data": {"dev_split": "random"},
    "encoder": {"by_domain": False},
    "optim": {"clamp": None},
    "method": {
        "cascade": False,
        "confidence": None,
        "couple": False,
        "folds": 1,
        "kana_endings": False,
        "raw_chars": None,
        "restart": False,
        "word_templates": [],
    },
}
_IGNORED_PARTIAL_IN_VERSION_1 = ("coregularize", "coupled", "npycrf")


def in_current_keys(config: dict[str, Any], version: int) -> dict[str, Any]:
    """Return a run's config as a run of today with the same settings would have recorded it.

    Args:
        config: The contents of the run's ``config.yaml``. It is not changed.
        version: The version in the run's ``run.json``.

    Example:
        >>> in_current_keys({"encoder": {"name": "custom", "sparse": False}}, version=2)
        {'encoder': {'name': 'custom', 'sparse': None}, 'model': {'_target_': 'cws.models.Tagger'}}
    """
    current = dict(config)
    current.setdefault("model", {"_target_": "cws.models.Tagger"})
    if "data" in config:
        current["data"] = {"folds": None, "fold": None} | config["data"]
    if "rules" in config:
        current["rules"] = {"thai": None} | config["rules"]
    if config.get("encoder", {}).get("name") == "bilstm":
        current["encoder"] = {"vectors": [], "extra_vectors": 200_000} | config["encoder"]
    # Before version 3, false left it to the data and the method whether to add sparse features. That is null today.
    if version < 3 and config.get("encoder", {}).get("sparse") is False:
        current["encoder"] = current["encoder"] | {"sparse": None}
    return current


def as_it_ran(config: dict[str, Any], defaults: dict[str, Any], version: int) -> dict[str, Any]:
    """Return a run's config with the values that keep it on its course, where today's defaults would change that.

    Args:
        defaults: Today's defaults for the run's method, optimiser and encoder.
    """
    current = dict(config)
    current["rules"] = {"thai": False} | config.get("rules", {})  # A run without this key read Thai as it was typed.
    if version > 1:
        return current
    for section, values in _VERSION_1.items():
        current[section] = {key: value for key, value in values.items() if key in defaults[section]} | config[section]
    if config["method"]["name"] in _IGNORED_PARTIAL_IN_VERSION_1:
        current["data"]["partial"] = []
    return current
