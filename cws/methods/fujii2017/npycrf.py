"""A CRF and a nested Pitman-Yor language model that teach each other. Fujii et al. (2017), figure 9.

The joint model, and the two halves of a round, are in ``cws/models/npycrf.py``.
"""

import logging

from cws.job import Run
from cws.methods import method
from cws.methods.fujii2017.new_words import write_new_words
from cws.methods.fujii2017.settings import NPYCRFSettings
from cws.models import Model, NPYCRFTagger, Tagger
from cws.models.settings import LanguageModelSettings

log = logging.getLogger(__name__)


@method(NPYCRFSettings)
def train(run: Run, settings: NPYCRFSettings) -> Model:
    """Train a CRF and then the joint model, and return the one that is better on dev.

    Example:
        >>> import cws.train
        >>> overrides = ["method=npycrf", "method.rounds=1", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> sorted(metrics)  # The scores of the CRF alone are crf_dev.
        ['crf_dev', 'dev', 'test']
    """
    data = run.data
    data.raw.check()
    # Step 2: train the CRF alone.
    features = {"blocks": {"templates": settings.templates}}
    crf = run.fit("crf", data.parts, module=Tagger, sources=["blocks"], features=features)
    # Step 1, and steps 3 to 12: count the labelled words, and then run one round in each epoch.
    joint = run.fit(
        "npycrf",
        data.parts,
        module=NPYCRFTagger,
        init=crf,
        trainer={"max_epochs": settings.rounds},
        restart=settings.restart and data.init is None,  # A restart would lose what ``init`` knows.
        threads=run.threads,
        **settings.keys(of=LanguageModelSettings),
    )
    write_new_words(run, joint, chars=settings.raw_chars)
    run.metrics["crf_dev"] = run.score(crf)
    if run.metrics["crf_dev"]["f1"] > run.score(joint)["f1"]:
        log.warning("the joint model is worse than its CRF on dev, so the CRF is kept")
        return crf
    return joint
