"""The end of a run: write the model, its scores, and its output beside the gold."""

from collections.abc import Collection

from cws.atomic import write_json, writing
from cws.corpus.corpus import Corpus
from cws.evaluation.counts import scores
from cws.evaluation.doubts import warn_of_doubtful_dev
from cws.evaluation.models import predict
from cws.evaluation.predictions import Predictions
from cws.evaluation.vocabulary import packed_words
from cws.job.fine_tuning import changes_to_general_text, has_dev_score, warn_of_fine_tuning
from cws.job.run import Run
from cws.job.tracking import Tracker
from cws.named.catalog import credit_of
from cws.runtime import store
from cws.runtime.card import model_card, sources, sources_of_model
from cws.runtime.models.base import Model
from cws.runtime.models.standards import other_standards, select_standard
from cws.standards import TARGET_STANDARD

Metrics = dict[str, dict[str, float]]

_SENTENCES_SHOWN = 3
_WORDS_SHOWN = 30


def finish(run: Run, model: Model, tracker: Tracker, unused: Collection[str] = ()) -> Metrics:
    """Write the results and print a summary. ``metrics.json`` is written last, so it marks a finished run.

    Args:
        unused: The keys of ``data`` whose files the method did not read, which the card leaves out.
    """
    data = run.data
    inherited = {name: Corpus.from_words([list(words)]) for name, words in run.inherited_words.items()}
    training_words = packed_words(data.training_texts(other_standards(model)) if data.has("train") else inherited)
    tagger = None if model.scheme.label_names else run.tagger
    credits = _credits(run, unused)  # This reads the card of ``init``, which the new model may be about to replace.
    store.save(run.folder / "model", model=model, rules=data.rules, tagger=tagger, training_words=training_words)
    predictions = {}
    if has_dev_score(data):
        training_text = data.train if data.has("train") else None
        predictions["dev"] = _predict(run, run.dev_model or model, "dev", data.dev, training_text)
    for split, gold in data.tests.items():
        predictions[split] = _predict(run, model, split, gold, data.labelled if data.has("train") else None)
    metrics = {split: scores(each.counts.sum(0)) for split, each in predictions.items()}
    of_standards = _predictions_of_standards(run, model)
    metrics |= {split: scores(each.counts.sum(0)) for split, each in of_standards.items()}
    with writing(run.folder / "model" / "README.md") as card:
        card.write(_card(run, metrics, credits))

    metrics |= run.metrics
    changes = changes_to_general_text(data, model, run.inherited_words.get(TARGET_STANDARD))
    if changes:
        metrics["general_text"] = {"changed": changes.share}
    reported = predictions.get("test") or predictions.get("dev")
    if reported:
        reported.save(run.folder)
    named_tests = [each for split, each in predictions.items() if split.startswith("test/")]
    named_tests += [each for split, each in of_standards.items() if split.endswith("_test")]
    for number, each in enumerate(named_tests, 1):
        each.save(run.folder, number)
    write_json(run.folder / "metrics.json", metrics)
    tracker.summarise(metrics, reported)
    if changes:
        print(changes.described("general text (made up from the original model's own words)"))
    _print_summary(run, metrics, reported)
    warn_of_fine_tuning(data, changes)
    if "dev" in metrics:
        warn_of_doubtful_dev(data.dev, metrics["dev"])
    for name, standard in data.standards.items():
        if name in other_standards(model):
            warn_of_doubtful_dev(standard.dev, metrics[f"{name}_dev"])
    return metrics


def _predict(run: Run, model: Model, split: str, gold: Corpus, training_text: Corpus | None) -> Predictions:
    return Predictions.of(split, gold, predict(model, run.data.rules, gold), training_text)


def _predictions_of_standards(run: Run, model: Model) -> dict[str, Predictions]:
    """Segment in each further standard that the model has learnt: ``NAME_dev`` and, with a test file, ``NAME_test``."""
    predictions = {}
    for name, standard in run.data.standards.items():
        if name not in other_standards(model):
            continue
        dev_is_held_out = standard.train is not standard.labelled
        dev_model = run.dev_model if run.dev_model and dev_is_held_out else model
        splits = [(f"{name}_dev", dev_model, standard.dev, standard.train)]
        if standard.test is not None:
            splits.append((f"{name}_test", model, standard.test, standard.labelled))
        for split, its_model, gold, training_text in splits:
            predicted = predict(*select_standard(its_model, run.data.rules, name), gold)
            predictions[split] = Predictions.of(split, gold, predicted, training_text)
    return predictions


def _print_summary(run: Run, metrics: Metrics, predictions: Predictions | None) -> None:
    for section, values in metrics.items():
        shown = [f"{name} {round(value, 4)}" for name, value in values.items() if value is not None]
        print(f"{section}:", "  ".join(shown))
    if "dev" in metrics and not run.data.has("dev"):
        print(f"dev is {len(run.data.dev):,} sentences of the training file itself; other text will score lower")
    if predictions:
        print(f"the first sentences of {predictions.split}, as the model cuts them:")
        for sentence in predictions.predicted[:_SENTENCES_SHOWN]:
            words = sentence.split()
            print("  " + " ".join(words[:_WORDS_SHOWN]) + (" …" if len(words) > _WORDS_SHOWN else ""))
    print(f"model: {run.folder / 'model'}")


def _credits(run: Run, unused: Collection[str]) -> list[list[str]]:
    """Return the card's rows for the data, any model that the run began from, and any known word list."""
    config = run.config
    data = run.data
    method = config["method"]
    inputs = {key: texts for key, texts in data.corpora.given.items() if key.partition(".")[0] not in unused}
    inputs |= {key: value for key, value in method.items() if isinstance(value, str) and credit_of(value)}
    inputs |= {role: [name for name in names if name not in run.opened_models] for role, names in run.credits.items()}
    inputs["encoder"] = config["encoder"].get("model")
    roles = {name: role for role, names in run.credits.items() for name in names}
    models = [(roles.get(name, "model"), name) for name in dict.fromkeys(run.opened_models)]
    if config["init"]:
        models.append(("init", config["init"]))
    if config["encoder"]["name"] == "bilstm":
        inputs["vectors"] = config["encoder"]["vectors"]
    rows = sources(inputs)
    for role, name in models:
        rows += sources_of_model(role, name)
    return rows


def _card(run: Run, metrics: Metrics, credits: list[list[str]]) -> str:
    data = run.data
    method = run.config["method"]
    dev_name = "dev, before it was learnt too" if run.dev_model else "dev"
    if data.has("train") and data.dev is data.train:
        dev_name = "train"
    named_metrics = {dev_name if split == "dev" else split: values for split, values in metrics.items()}
    trained_by = method.get("_target_") or f"method={method['name']}"
    return model_card(trained_by, credits, named_metrics, data.rules)
