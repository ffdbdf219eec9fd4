"""A CRF and a nested Pitman-Yor language model that teach each other. Fujii et al. (2017), figure 9."""

from typing import Any

from cws.job import Run
from cws.models import Model, NPYCRFTagger

NEEDS = ("train", "raw")
DISTRIBUTED = LABELS = LBFGS = False


def train(run: Run, rounds: int, templates: list[str], **joining: Any) -> Model:
    run.data.raw.check()
    crf = run.fit("crf", sources=["blocks"], features={"blocks": {"templates": templates}})  # step 2
    options = {"trainer": {"max_epochs": rounds}, "threads": run.threads} | joining
    model = run.fit("npycrf", module=NPYCRFTagger, init=crf, **options)  # step 1, and 3 to 12: a round an epoch
    run.write_new_words(model)
    return model
