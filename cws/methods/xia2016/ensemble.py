"""Merge, then re-decode. Xia et al. (2016), section 6.

Each member scores the tags of each character, by a vote or by its marginals. The scores are added up, and Viterbi finds
the best legal segmentation under them. That decoding is in ``cws/runtime/models/ensemble.py``.
"""

from cws.job import Run
from cws.methods import method
from cws.methods.xia2016.guide import guide_arguments
from cws.methods.xia2016.settings import PAPERS_MEMBERS, EnsembleSettings
from cws.models import CoupledTagger, Ensemble, Model, Tagger
from cws.models.settings import CouplingSettings


@method(EnsembleSettings)
def train(run: Run, settings: EnsembleSettings) -> Model:
    """Merge the saved models or, if none is given, the paper's four.

    Example:
        >>> import cws.train
        >>> overrides = ["method=ensemble", "trainer.max_epochs=1", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> [name for name in metrics if name.startswith("coupled")]
        ['coupled_dev', 'coupled_small_dev']
    """
    members = [run.load(path, words=True) for path in settings.paths] or fit_papers_members(run, settings)
    weights = settings.weights or [1] * len(members)
    weights_with_mean_one = [len(members) * weight / sum(weights) for weight in weights]
    return run.calibrate(Ensemble(members, weights_with_mean_one, settings.merge))


def fit_papers_members(run: Run, settings: EnsembleSettings) -> list[Model]:
    """Train the models of ``PAPERS_MEMBERS``, and add the dev scores of each to the run's metrics."""
    guide = guide_arguments(run, settings.guide)
    coupling = settings.coupled.keys(of=CouplingSettings)
    # The paper's smaller coupled model leaves out its second source, which is about two thirds of its source text.
    sources, _ = run.data.split(run.data.source)
    smaller_source = sources[0] if len(sources) > 1 else sources[0].select(range(0, len(sources[0]), 3))
    members = [
        run.fit("coupled", module=CoupledTagger, **coupling),
        run.fit("guided", module=Tagger, **guide),
        run.fit("coupled_small", module=CoupledTagger, source=[smaller_source], **coupling),
        run.fit("crf", module=Tagger),
    ]
    for name, member in zip(PAPERS_MEMBERS, members, strict=True):
        run.metrics[f"{name}_dev"] = run.score(member)
    return members
