"""Constrained decoding (Jiang et al. 2013) with a CRF. Yang and Vozila (2014), algorithm 2.

The baseline completes each selected sentence with its best segmentation that the partial labels allow.
"""

from cws.data import Part
from cws.job import Run
from cws.methods import method
from cws.methods.yang2014.selection import Selection
from cws.methods.yang2014.settings import SelectionSettings
from cws.models import Model


@method(SelectionSettings)
def train(run: Run, settings: SelectionSettings) -> Model:
    """Train a CRF on the gold text and on the completed sentences.

    Example:
        >>> import cws.train
        >>> overrides = ["method=constrained", "method.top_k=1", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> metrics["selection"]["selected"]
        1
    """
    selection = Selection(run, "constrained", **settings.keys(of=SelectionSettings))
    model = run.fit("constrained", [Part(run.data.train), *selection.parts])
    return selection.report(model)
