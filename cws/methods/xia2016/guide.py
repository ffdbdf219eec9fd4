"""Guide features: the tags of a model of another standard. Xia et al. (2016), section 4."""

from typing import Any

from cws import InputError
from cws.data import Part
from cws.features import Guide
from cws.job import Run
from cws.methods import method
from cws.methods.xia2016.settings import GuideSettings
from cws.models import Model, Tagger


@method(GuideSettings)
def train(run: Run, settings: GuideSettings) -> Model:
    """Train a CRF on ``data.train`` that also reads the guide's tags.

    Example:
        >>> import cws.train
        >>> overrides = ["method=guide", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> sorted(metrics)  # The scores of the guide itself are source_dev.
        ['dev', 'source_dev', 'test']
    """
    return run.fit("guided", **guide_arguments(run, settings))


def guide_arguments(run: Run, settings: GuideSettings) -> dict[str, Any]:
    """Load or train the guide, and return the features of the paper's table 3 as arguments of ``run.fit``."""
    guide = fit_guide(run, settings) if settings.model is None else run.load(settings.model)
    return {"sources": [Guide(guide, settings.conjoin)], "templates": settings.templates}


def fit_guide(run: Run, settings: GuideSettings) -> Model:
    """Train a tagger of the standard of ``data.source``: of words, or of words and their parts of speech."""
    sources = run.data.source
    untagged_files = [corpus.path for corpus in sources if not corpus.label_names]
    if settings.source_task == "pos" and untagged_files:
        raise InputError(
            f"{untagged_files[0]}: method.source_task=pos needs word/POS or CoNLL-U labels; set it to words"
        )
    features: dict[str, list[str]] = {"sources": []}
    if untagged_files or settings.source_task == "words":
        sources = [corpus.with_cuts(corpus.cuts) for corpus in sources]  # This drops any parts of speech.
    else:
        features["pair_templates"] = []  # There are too many pairs of tags to give each feature a weight for each.

    corpora, dev = run.data.split(sources)
    parts = [Part(corpus, per_epoch=settings.sentences) for corpus in corpora]  # Section 7.1's corpus weighting.
    model = run.fit("source", parts, dev=dev, features=features, module=Tagger, init=False)
    run.metrics["source_dev"] = run.score(model, dev)
    return model
