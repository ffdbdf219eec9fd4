"""One CRF that learns from whatever data is given. docs/methods/best.md has the ablation behind each step."""

from typing import Any

from cws.data import Corpus, EasyAdaptDataModule, Part
from cws.job import Run
from cws.models import CoupledTagger, Model

NEEDS, USES = ("train",), ("partial", "raw", "source")
INIT = False


def train(
    run: Run,
    top_k: int,
    weight: float,
    couple: bool,
    ratio: float | None,
    rate: float,
    retrain: bool,
    prune: float,
    **keys: Any,
) -> Model:
    data, options = run.data, feature_options(run, **keys)
    selection = run.select("constrained", top_k, weight, raw=False)
    if selection.parts:
        options["data"] = EasyAdaptDataModule.like(data, form="yang")
    if couple and data.source and not data.train.label_names:
        options |= {"module": CoupledTagger, "ratio": ratio}

    def learn(stage: str, gold: Corpus, **trainer: int | None) -> Any:
        return run.fit(stage, [Part(gold), *selection.parts], rate=rate, trainer=trainer, **options).pruned(prune)

    if not retrain or len(data.train) == len(data.labelled):
        return learn("best", data.train)
    first, epochs = run.stage("first", lambda: (learn("best", data.train), run.epochs["best"]))
    run.dev_model = first  # dev is not held out from the final model
    final = learn("retrain", data.labelled, max_epochs=epochs, patience=None)
    final.temperature = first.temperature
    return final


def feature_options(
    run: Run,
    own_words: bool,
    classes: list[int],
    templates: list[str] | None,
    lexicon_templates: list[str],
    static_templates: list[str],
    **counting: int,
) -> dict[str, Any]:
    """Each feature source that the data allows, as arguments of ``fit``."""
    wanted = {
        "own_words": own_words,
        "source_words": run.data.source,
        "classes": classes,
        "statistics": run.data.raw and static_templates,
    }
    features: dict[str, Any] = {
        "optional_templates": lexicon_templates if templates is None else templates,
        "own_words": {},
        "source_words": {},
        "character_classes": {"counts": classes or []},
        "statistics": {"templates": static_templates, **counting},
    }
    if templates is not None:
        for section in ("own_words", "source_words", "character_classes"):
            features[section]["templates"] = []
    return {"sources": [name for name, on in wanted.items() if on], "features": features}
