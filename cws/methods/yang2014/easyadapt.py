"""EasyAdapt, with a domain for each partly or fully labelled file. Yang and Vozila (2014), section 5.1.2.

The feature augmentation itself is in ``cws/data/easyadapt.py``.
"""

from cws.data import EasyAdaptDataModule, Part
from cws.job import Run
from cws.methods import method
from cws.methods.yang2014.selection import Selection
from cws.methods.yang2014.settings import EasyAdaptSettings, SelectionSettings
from cws.models import Model


@method(EasyAdaptSettings)
def train(run: Run, settings: EasyAdaptSettings) -> Model:
    """Train one CRF on every domain, and return it as a model of ``data.train`` and of each of ``data.standards``.

    Example:
        >>> import cws.train
        >>> overrides = ["method=easyadapt", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> sorted(metrics)
        ['baseline_dev', 'dev', 'selection', 'test']
    """
    selection = Selection(run, settings.labels, **settings.keys(of=SelectionSettings))
    sources = [Part(corpus, weight=settings.weight) for corpus in run.data.source]
    standards = [Part(text.train, standard=name, weight=settings.weight) for name, text in run.data.standards.items()]
    domains = [Part(run.data.train), *selection.parts, *sources, *standards]
    model = run.fit("easyadapt", domains, data=EasyAdaptDataModule.like(run.data, form=settings.form))
    return selection.report(model)
