"""The end of a run: the model, its scores, and its output beside the gold."""

from cws.atomic import write_json, writing
from cws.evaluation.counts import scores
from cws.evaluation.models import predict
from cws.evaluation.predictions import Predictions
from cws.job.run import Run
from cws.job.tracking import Tracker
from cws.named.catalog import credit_of
from cws.runtime import store
from cws.runtime.card import model_card, sources
from cws.runtime.models.base import Model

Metrics = dict[str, dict[str, float]]


def finish(run: Run, model: Model, tracker: Tracker) -> Metrics:
    """Write the results, ``metrics.json`` last, and print the scores with a few segmented sentences."""
    store.save(run.folder / "model", model=model, rules=run.data.rules)
    data, metrics, predictions = run.data, {}, None
    for split, gold in (("dev", data.dev if data.has("train") or data.has("dev") else None), ("test", data.test)):
        if gold is not None:
            train = (data.train if split == "dev" else data.labelled) if data.has("train") else None
            scored = run.dev_model if split == "dev" and run.dev_model else model
            predictions = Predictions.of(split, gold, predict(scored, data.rules, gold), train)
            metrics[split] = scores(predictions.counts.sum(0))
    with writing(run.folder / "model" / "README.md") as card:
        card.write(_card(run, metrics))
    metrics |= run.metrics
    if predictions:
        predictions.save(run.folder)
    write_json(run.folder / "metrics.json", metrics)
    tracker.summarise(metrics, predictions)
    for split, found in metrics.items():
        print(f"{split}:", "  ".join(f"{name} {round(value, 4)}" for name, value in found.items() if value is not None))
    if "dev" in metrics and not data.has("dev"):
        print(f"dev is {len(data.dev):,} sentences of the training file itself; other text will score lower")
    for words in map(str.split, predictions.predicted[:3] if predictions else []):
        print("  " + " ".join(words[:30]) + " …" * (len(words) > 30))
    print(f"model: {run.folder / 'model'}")
    return metrics


def _card(run: Run, metrics: Metrics) -> str:
    """Besides the data, it names any model that the run began from, and the known files among the method's keys."""
    settings, data = run._settings, run.data
    method, given = settings["method"], data.given | {"init": settings["init"]}
    given |= {key: value for key, value in method.items() if isinstance(value, str) and credit_of(value)}
    given |= {"teacher": run._teachers, "encoder": settings["encoder"].get("model")}
    dev = "dev, before it was learnt too" if run.dev_model else "dev"
    dev = "train" if data.has("train") and data.dev is data.train else dev
    metrics = {dev if split == "dev" else split: found for split, found in metrics.items()}
    return model_card(method.get("_target_") or f"method={method['name']}", sources(given), metrics, data.rules)
