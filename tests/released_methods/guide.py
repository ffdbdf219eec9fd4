"""The tags of a model of another standard as features. Xia et al. (2016), section 4."""

from typing import Any

from cws import InputError
from cws.data import Part
from cws.features import Guide
from cws.job import Run
from cws.models import Model


def NEEDS(keys: dict[str, Any]) -> tuple[str, ...]:
    return ("train", "source") if keys["model"] is None else ("train",)


def train(run: Run, **keys: Any) -> Model:
    return run.fit("guided", **guide_features(run, **keys))


def guide_features(
    run: Run, model: str | None, source_task: str, sentences: int | None, conjoin: str | None, templates: list[str]
) -> dict[str, Any]:
    """Table 3, as arguments of ``fit``."""
    if not isinstance(templates, list) or not (templates or conjoin):
        raise InputError("method.templates: give a list of templates, such as ['g[0]']")
    guide = fit_source(run, source_task, sentences) if model is None else run.load(model)
    return {"sources": [Guide(guide, conjoin)], "templates": templates}


def fit_source(run: Run, task: str, sentences: int | None) -> Model:
    """A tagger of the standard of ``data.source``: of words, or of words and their parts of speech."""
    bare = [corpus.path for corpus in run.data.source if not corpus.label_names]
    if task == "pos" and bare:
        raise InputError(f"{bare[0]}: method.source_task=pos needs word/POS or CoNLL-U labels; set it to words")
    words_only = bool(bare) or task == "words"
    corpora, dev = run.data.split([each.with_cuts(each.cuts) if words_only else each for each in run.data.source])
    parts = [Part(corpus, per_epoch=sentences) for corpus in corpora]  # section 7.1's corpus weighting
    features: dict[str, list] = {"sources": []} | ({} if words_only else {"pair_templates": []})
    model = run.fit("source", parts, dev=dev, features=features, init=False)
    run.metrics["source_dev"] = run.score(model, dev)
    return model
