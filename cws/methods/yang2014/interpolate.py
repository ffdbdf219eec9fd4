"""Model interpolation. Yang and Vozila (2014), section 5.1.1.

The baseline knows the target domain, and the model that learnt partial labels knows more words. Equation 7 mixes their
posteriors for the tag at each position:

    p(y_t | x) = w * p_baseline(y_t | x) + (1 - w) * p_partial(y_t | x).
"""

from cws.data import Part
from cws.job import Run
from cws.methods import method
from cws.methods.mixing import best_mixture
from cws.methods.yang2014.selection import Selection
from cws.methods.yang2014.settings import InterpolateSettings, SelectionSettings
from cws.models import Ensemble, Model


@method(InterpolateSettings)
def train(run: Run, settings: InterpolateSettings) -> Model:
    """Train both models, and mix them with the weight that is best on dev.

    Example:
        >>> import cws.train
        >>> overrides = ["method=interpolate", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> 0 <= metrics["interpolation"]["baseline_weight"] <= 1
        True
    """
    selection = Selection(run, settings.labels, **settings.keys(of=SelectionSettings))
    learnt = run.fit(settings.labels, [Part(run.data.train), *selection.parts])
    selection.report(learnt, "unmixed_held_out")

    def mix(weight: float) -> Model:
        return Ensemble([selection.baseline, learnt], [weight, round(1 - weight, 1)], "marginals")

    mixture = best_mixture(run, "interpolation", mix)
    run.metrics["interpolation"] = {"baseline_weight": mixture.weight}
    return selection.report(mixture.model)
