"""One CRF for two standards: that of ``data.train`` and that of ``data.source``. Xia et al. (2016), section 5."""

from typing import Any

from cws.job import Run
from cws.models import CoupledTagger, Model

NEEDS, USES = ("train", "source"), ("partial",)
LABELS = False


def train(run: Run, **coupling: Any) -> Model:
    model = run.fit("coupled", run.data.parts, module=CoupledTagger, **coupling)
    _, source_dev = run.data.split(run.data.source)  # as the tagger held it out
    run.metrics["source_dev"] = run.score(model.in_standard("source"), source_dev)
    return model
