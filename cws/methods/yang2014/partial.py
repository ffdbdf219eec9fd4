"""Partial-label learning. Yang and Vozila (2014), algorithm 1.

The selected sentences keep their partial labels. ``Tagger.loss`` sums over every segmentation that those allow.
"""

from cws.data import Part
from cws.job import Run
from cws.methods import method
from cws.methods.yang2014.selection import Selection
from cws.methods.yang2014.settings import SelectionSettings
from cws.models import Model


@method(SelectionSettings)
def train(run: Run, settings: SelectionSettings) -> Model:
    """Train a CRF on the gold text and on the partly labelled sentences that a baseline gets most wrong.

    Example:
        >>> import cws.train
        >>> overrides = ["method=partial", "method.top_k=1", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> metrics["selection"]["selected"]
        1
    """
    selection = Selection(run, "partial", **settings.keys(of=SelectionSettings))
    model = run.fit("partial", [Part(run.data.train), *selection.parts])
    return selection.report(model)
