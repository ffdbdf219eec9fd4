"""The end of a run: the model, its scores, and its output beside the gold."""

from cws.atomic import write_json
from cws.corpus.corpus import Corpus
from cws.corpus.scoring.counts import scores
from cws.corpus.scoring.predictions import Predictions
from cws.runtime import store
from cws.runtime.model import Model
from cws.training.evaluate import predict
from cws.training.run import Run

Metrics = dict[str, dict[str, float]]


def finish(run: Run, model: Model, dev: Corpus | None, test: Corpus | None) -> Metrics:
    """Write the results, ``metrics.json`` last, and print the scores with a few segmented sentences."""
    assert run.tracker
    store.save(run.folder / "model", model=model, rules=run.rules)
    labelled, metrics, predictions = run.config.data.train is not None, {}, None
    for split, gold in (("dev", dev), ("test", test)):
        if gold is not None:
            known = set((run.train if split == "dev" else run.labelled).words()) if labelled else None
            scored = run.dev_model if split == "dev" and run.dev_model else model
            predictions = Predictions.of(split, gold, predict(scored, run.rules, gold), known)
            metrics[split] = scores(predictions.counts.sum(0))
    metrics |= run.extra_metrics
    if predictions:
        predictions.save(run.folder)
    write_json(run.folder / "metrics.json", metrics)
    run.tracker.summarise(metrics, predictions)
    for split, found in metrics.items():
        print(f"{split}:", "  ".join(f"{name} {round(value, 4)}" for name, value in found.items() if value is not None))
    for words in map(str.split, predictions.predicted[:3] if predictions else []):
        print("  " + " ".join(words[:30]) + " …" * (len(words) > 30))
    print(f"model: {run.folder / 'model'}")
    return metrics
