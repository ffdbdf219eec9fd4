"""The supervised baseline: one CRF on ``data.train``, with lexicon features if ``data.lexicon`` is set."""

from cws.job import Run
from cws.methods import MethodSettings, method
from cws.models import Model


@method(MethodSettings)
def train(run: Run, settings: MethodSettings) -> Model:
    """Train the LightningModule that ``model`` names."""
    return run.fit("crf")
