"""One CRF for two standards: that of ``data.train`` and that of ``data.source``. Xia et al. (2016), section 5.

The model is in ``cws/models/coupled.py``.
"""

from cws.job import Run
from cws.methods import method
from cws.methods.xia2016.settings import CoupledSettings
from cws.models import CoupledTagger, Model


@method(CoupledSettings)
def train(run: Run, settings: CoupledSettings) -> Model:
    """Train the coupled CRF, and score its source side too.

    Example:
        >>> import cws.train
        >>> overrides = ["method=coupled", "output=runs/both", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> cws.load("runs/both/model", standard="source").cut("他们去图书馆学习")
        ['他们', '去', '图书', '馆', '学习']
    """
    model = run.fit("coupled", run.data.parts, module=CoupledTagger, **settings.keys())
    _, source_dev = run.data.split(run.data.source)  # ``CoupledTagger`` held out these same sentences.
    run.metrics["source_dev"] = run.score(model.in_standard("source"), source_dev)
    return model
