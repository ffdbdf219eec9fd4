"""A CRF and a nested Pitman-Yor language model that teach each other. Fujii et al. (2017), figure 9."""

import logging
from typing import Any

from cws.job import Run
from cws.models import Model, NPYCRFTagger

NEEDS, USES = ("train", "raw"), ("partial",)
DISTRIBUTED = LABELS = LBFGS = False

log = logging.getLogger("cws.methods")


def train(run: Run, rounds: int, templates: list[str], restart: bool, **joining: Any) -> Model:
    run.data.raw.check()
    crf = run.fit("crf", run.data.parts, sources=["blocks"], features={"blocks": {"templates": templates}})  # step 2
    options = {"trainer": {"max_epochs": rounds}, "threads": run.threads} | joining
    options["restart"] = restart and run.data.init is None  # or what a fine-tuned model knew would be lost
    model = run.fit(
        "npycrf", run.data.parts, module=NPYCRFTagger, init=crf, **options
    )  # step 1, and 3 to 12: a round an epoch
    run.write_new_words(model, chars=joining["raw_chars"])
    joint, plain = run.score(model), run.score(crf)
    run.metrics["crf_dev"] = plain
    if plain["f1"] > joint["f1"]:
        log.warning("the joint model is worse than its CRF on dev, so the CRF is kept")
        return crf
    return model
