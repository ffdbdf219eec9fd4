"""A CRF and a word-based perceptron label raw text for each other. Zeng et al. (2013), algorithm 1.

In the paper, and with ``confidence=null``, the labels are the words on which the two models agree. By default they are
the gaps that the two models, decoding together, are sure of.
"""

import logging

from cws.data import Part
from cws.job import Run
from cws.methods import method
from cws.methods.mixing import best_mixture
from cws.methods.zeng2013.agreement import agree, sure_labels
from cws.methods.zeng2013.perceptron import fit_perceptron
from cws.methods.zeng2013.settings import CoregularizeSettings, PerceptronSettings
from cws.runtime.models.base import ChainModel, Model
from cws.runtime.models.perceptron import Joint, Perceptron

log = logging.getLogger(__name__)


@method(CoregularizeSettings)
def train(run: Run, settings: CoregularizeSettings) -> Model:
    """Run the rounds, and return the joint model of the round that is best on dev.

    Example:
        >>> import cws.train
        >>> overrides = ["method=coregularize", "method.epochs=1", "trainer.max_epochs=2", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        dev: precision ...
        >>> sorted(metrics["coregularize"])  # These are the weight of the CRF, and the round that was kept.
        ['alpha', 'round']
    """
    data = run.data
    data.raw.check()
    raw = data.raw.read(limit=settings.raw_chars)
    search = settings.keys(of=PerceptronSettings)

    # Steps 1 and 2: train both models on the labelled text.
    crf = run.fit("crf", data.parts)
    perceptron = fit_perceptron(run, "perceptron", data.parts, **search)
    joint_models = [join(run, 0, crf, perceptron)]
    last_agreement = 0.0
    rounds = settings.rounds if len(raw) else 0
    for number in range(1, rounds + 1):
        # Step 4: label the raw text with the words that both models give.
        labelled, agreement = agree(raw, data.rules, crf, perceptron)
        log.info("round %d: the models agree on %.2f%% of their words", number, 100 * agreement)
        if agreement < last_agreement:
            break
        last_agreement = agreement
        if settings.confidence is not None:
            # What both models already say teaches neither of them, so the joint model settles their disputes too.
            labelled = sure_labels(raw, data.rules, joint_models[-1], settings.confidence)

        # Step 5: train both models again, with those partial labels added.
        parts = [*data.parts, Part(labelled, weight=settings.weight)]
        crf_start = None if settings.restart else crf
        crf = run.fit(f"round{number}-crf", parts, init=crf_start, trainer={"max_epochs": settings.epochs})
        perceptron_start = None if settings.restart else perceptron
        perceptron = fit_perceptron(
            run, f"round{number}-perceptron", parts, init=perceptron_start, epochs=settings.epochs, **search
        )
        joint_models.append(join(run, number, crf, perceptron, agreement=agreement))

    scores = [run.score(model) for model in joint_models]
    best_round = max(range(len(scores)), key=lambda number: scores[number]["f1"])
    run.metrics["supervised_dev"] = scores[0]
    run.metrics["coregularize"] = {"round": best_round, "alpha": joint_models[best_round].alpha}
    return joint_models[best_round]


def join(run: Run, number: int, crf: ChainModel, perceptron: Perceptron, **figures: float) -> Joint:
    """Return the model that decodes with both, by equation 5, with the alpha that is best on dev.

    Args:
        number: The round.
        figures: Further values for the round's point on the curves.
    """

    def choose_alpha() -> Joint:
        mixture = best_mixture(run, f"round{number}-alpha", lambda alpha: Joint(crf, perceptron, alpha))
        log.info("round %d: dev F1 %.2f at alpha %.1f", number, 100 * mixture.f1, mixture.weight)
        run.record("coregularize", number, {"dev_f1": mixture.f1, "alpha": mixture.weight, **figures})
        assert isinstance(mixture.model, Joint)
        return mixture.model

    return run.stage(f"round{number}", choose_alpha)
