"""Bring the checkpoints of earlier releases to today's form, as they are read."""

from collections.abc import Sequence
from typing import Any


def from_version_1(checkpoint: dict[str, Any]) -> None:
    """Convert a checkpoint of version 1, which stepped several optimisers by hand, to automatic optimisation."""
    checkpoint["optimizer_states"] = [merged_optimizer_state(checkpoint["optimizer_states"])]
    loop = checkpoint["loops"]["fit_loop"]
    batches_done = loop["epoch_loop.batch_progress"]["total"]["processed"]
    steps = loop["epoch_loop.automatic_optimization.optim_progress"]["optimizer"]["step"]["total"]
    steps["ready"] = batches_done
    steps["completed"] = batches_done


def with_best_weights_defaults(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of ``BestWeights`` with its epochs. An earlier state counts validations, one to an epoch."""
    validations, best_validation, _ = state["progress"]
    best_epoch = state.get("epoch", best_validation)
    return {"epoch": best_epoch, "validated_epoch": best_epoch + validations - best_validation} | state


def merged_optimizer_state(states: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Return the ``state_dict`` of one optimiser that has the parameters of several, in their order."""
    merged: dict[str, Any] = {"state": {}, "param_groups": []}
    for state in states:
        offset = sum(len(group["params"]) for group in merged["param_groups"])
        merged["state"] |= {offset + number: value for number, value in state["state"].items()}
        for group in state["param_groups"]:
            merged["param_groups"].append(group | {"params": [offset + number for number in group["params"]]})
    return merged
