"""Public names whose code lives with the paper that it belongs to, and no longer in the package that exports it."""

from importlib import import_module
from typing import Any

_HOMES = {
    "cws.data.agree": "cws.methods.zeng2013.agreement:agree",
    "cws.data.sure_labels": "cws.methods.zeng2013.agreement:sure_labels",
    "cws.data.tag_distributions": "cws.methods.zhang2013.distributions:tag_distributions",
    "cws.models.DistilledTagger": "cws.methods.distillation.student:DistilledTagger",
    "cws.models.Opinion": "cws.methods.distillation.posteriors:TagPosteriors",
    "cws.job.Run.doubtful": "cws.methods.distillation.distill:doubtful",
    "cws.job.Run.fit_perceptron": "cws.methods.zeng2013.perceptron:fit_perceptron",
    "cws.job.Run.select": "cws.methods.yang2014.selection:Selection",
    "cws.job.Run.teacher": "cws.methods.distillation.fine_tuning:find_teacher",
    "cws.job.Run.write_new_words": "cws.methods.fujii2017.new_words:write_new_words",
}


def moved(owner: str, name: str) -> Any:
    """Import and return what the public name ``owner.name`` stands for."""
    home = _HOMES.get(f"{owner}.{name}")
    if home is None:
        raise AttributeError(f"module {owner!r} has no attribute {name!r}")
    module, _, attribute = home.partition(":")
    return getattr(import_module(module), attribute)
