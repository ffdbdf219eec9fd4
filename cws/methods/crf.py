"""The supervised baseline: one CRF on ``data.train``, with lexicon features if ``data.lexicon`` is set."""

from cws.job import Run
from cws.methods import MethodSettings, method
from cws.models import Model


@method(MethodSettings)
def train(run: Run, settings: MethodSettings) -> Model:
    """Train the LightningModule that ``model`` names.

    Example:
        >>> import cws.train
        >>> overrides = ["method=crf", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> metrics["test"]["f1"] > 0.9
        True
    """
    return run.fit("crf")
