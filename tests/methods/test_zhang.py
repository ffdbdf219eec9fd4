import csv
import json
import random
import shutil

import pytest
from seqeval.metrics import f1_score, precision_score, recall_score
from seqeval.scheme import IOB2

import cws
from cws.data import SAMPLE, sources
from cws.errors import InputError
from cws.job.run import Run
from cws.methods.zhang2013 import cotrain, distributions
from cws.runtime import store
from cws.train import run

TRAIN, RAW, OTHER = (SAMPLE / f"{name}.txt" for name in ("train", "raw", "test"))
QUICK = ("trainer.max_epochs=1", f"data.train={TRAIN}")
PAPER = ("method=cotrain", "method.folds=1")


def metrics(folder):
    return json.loads((folder / "metrics.json").read_text())


def arrays(folder):
    return (folder / "model" / "arrays.safetensors").read_bytes()


@pytest.fixture(scope="module")
def language(tmp_path_factory):
    """Overrides for an invented language, most of whose words only the raw text shows."""
    folder, draw = tmp_path_factory.mktemp("language"), random.Random(0)
    letters = [chr(0x5000 + number) for number in range(300)]
    words = ["".join(draw.choices(letters, k=draw.choice([2, 2, 3]))) for _ in range(800)]
    for name, count, space in (("train", 50, " "), ("dev", 30, " "), ("test", 100, " "), ("raw", 2000, "")):
        lines = (space.join([*draw.choices(words, k=8), "。"]) + "\n" for _ in range(count))
        (folder / name).write_text("".join(lines), "utf-8")
    return [f"data.{name}={folder / name}" for name in ("train", "dev", "test", "raw")]


def test_raw_text_teaches_new_words(train, language):
    plain, statistics = (metrics(train(*language, f"method={name}"))["test"]["f1"] for name in ("crf", "statistics"))
    assert plain + 0.1 < statistics


def test_dynamic_features_help_by_themselves(train, language):
    folder = train(*language, "method=cotrain", "method.static_templates=[]", "method.rounds=1", "method.levels=5")
    first, second = dev_curve(folder)
    assert second > first + 0.03


def test_labelled_sentences_in_the_raw_text_change_nothing(train, tmp_path):
    (tmp_path / "both").write_text(TRAIN.read_text("utf-8").replace(" ", "") + RAW.read_text("utf-8"), "utf-8")
    clean, both = (train(*QUICK, "method=statistics", f"data.raw={raw}") for raw in (RAW, tmp_path / "both"))
    assert arrays(clean) == arrays(both)


def test_raw_text_that_is_all_labelled_still_gives_a_model(train):
    folder = train(*QUICK, "method=cotrain", f"data.raw=[{TRAIN},{TRAIN}]", "method.rounds=1", "method.levels=2")
    assert "".join(cws.load(folder).cut("今天下雨了")) == "今天下雨了"


def test_a_copy_of_the_raw_text_is_not_counted_again(train, tmp_path, monkeypatch):
    first = train(*QUICK, "method=statistics", f"data.raw={RAW}")
    monkeypatch.setattr(sources, "count_strings", None)
    assert arrays(train(*QUICK, "method=statistics", f"data.raw={shutil.copy(RAW, tmp_path)}")) == arrays(first)


def dev_curve(folder):
    with (folder / "curves.csv").open() as file:
        return [float(row["value"]) for row in csv.DictReader(file) if row["stage"] == "cotrain"]


@pytest.fixture
def scripted(monkeypatch):
    """Give stages the dev scores in a dict, and list which model tagged which text for which stage."""
    names, lessons, scores, stages, stage = {}, [], {}, [], Run.stage
    fit, dynamic_features = Run.fit, cotrain.tag_distributions

    def named_fit(run, stage, *train, **arguments):
        model = fit(run, stage, *train, **arguments)
        names[model] = stage
        return model

    def noted_features(teacher, raw, **arguments):
        lessons.append((stages[-1], names[teacher], raw.texts()[0]))
        return dynamic_features(teacher, raw, **arguments)

    monkeypatch.setattr(Run, "stage", lambda run, name, work: stages.append(name) or stage(run, name, work))
    monkeypatch.setattr(Run, "fit", named_fit)
    monkeypatch.setattr(cotrain, "tag_distributions", noted_features)
    monkeypatch.setattr(Run, "score", lambda _, model: {"f1": scores.get(names[model], 0.0)})
    return scores, lessons


def test_each_corpus_is_tagged_by_the_others_tagger_until_dev_falls(train, scripted):
    scores, lessons = scripted
    scores |= {"round0": 0.5, "round1-a-n2": 0.55, "round1-a-n7": 0.6, "round2-a-n7": 0.7, "round3-a-n7": 0.65}
    folder = train(*QUICK, *PAPER, f"data.raw=[{RAW},{OTHER}]", "method.levels=[2,7]", "method.rounds=10")
    a, b = ("".join(path.read_text("utf-8").split("\n")[0].split()) for path in (RAW, OTHER))
    assert lessons == [
        ("round1-a", "round0", a),
        ("round1-b", "round0", b),
        ("round2-a", "round1-b-n7", a),
        ("round2-b", "round1-a-n7", b),
        ("round3-a", "round2-b-n7", a),
    ]
    assert dev_curve(folder) == [0.5, 0.6, 0.7, 0.65]
    assert metrics(folder)["cotrain"] == {"round": 2, "levels": 7}
    kept, second = (store.read(each)["model"] for each in (folder, folder / "stages" / "round2-a-n7"))
    assert (kept.weights == second.weights).all()


def test_one_corpus_is_tagged_by_its_own_tagger(train, scripted):
    train(*QUICK, *PAPER, f"data.raw={RAW}", "method.levels=4", "method.rounds=2", "method.patience=null")
    assert [lesson[:2] for lesson in scripted[1]] == [("round1-a", "round0"), ("round2-a", "round1-a-n4")]


def test_understudies_tag_the_text_too_and_never_see_their_fold(train, scripted, monkeypatch):
    seen, fit = {}, Run.fit
    monkeypatch.setattr(
        Run,
        "fit",
        lambda run, stage, gold, **keys: (seen.update({stage: gold.texts()}), fit(run, stage, gold, **keys))[1],
    )
    train(*QUICK, "method=cotrain", f"data.raw={RAW}", "method.folds=2", "method.rounds=2", "method.patience=null")
    first, second = (
        ["round0", "round0-fold1", "round0-fold2"],
        [f"round1-a-n5{end}" for end in ("", "-fold1", "-fold2")],
    )
    assert [lesson[1] for lesson in scripted[1]] == first + second
    assert list(seen) == [*first, *second, "round2-a-n5"]
    assert seen["round0-fold2"] + seen["round0-fold1"] == seen["round0"]


def test_resume_repeats_no_finished_round(train, tmp_path, monkeypatch):
    settings = [
        *QUICK,
        *PAPER,
        f"data.raw={RAW}",
        "method.levels=4",
        "method.rounds=2",
        "method.patience=null",
    ]
    whole, count_tags, calls = train(*settings), distributions.count_tags, []

    def failing_once(*arguments):
        calls.append(1)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return count_tags(*arguments)

    monkeypatch.setattr(distributions, "count_tags", failing_once)
    with pytest.raises(KeyboardInterrupt):
        run(*settings, "wandb.mode=disabled", f"output={tmp_path}")
    run(f"resume={tmp_path}")
    assert len(calls) == 3
    assert arrays(tmp_path) == arrays(whole)
    assert dev_curve(tmp_path) == dev_curve(whole)


@pytest.mark.parametrize(
    "setting",
    ["levels=0", "levels=[]", "levels=[3,x]", "rounds=null", "min_count=1.5", "start=x", "static_templates=3"],
)
def test_a_bad_setting_is_named(train, setting):
    with pytest.raises(InputError, match=f"method.{setting.split('=')[0]}="):
        train("method=cotrain", f"method.{setting}")


def test_entities_are_tagged_and_scored_as_seqeval_does(train, tmp_path):
    draw = random.Random(0)

    def sentence():
        pairs = []
        for _ in range(4):
            kind, letters = draw.choice([("PER", "王李明华山"), ("LOC", "山河京州华"), ("O", "在去了和明")])
            for at, char in enumerate(draw.choices(letters, k=draw.choice([1, 2, 3]))):
                pairs.append((char, kind if kind == "O" else f"{'I' if at else 'B'}-{kind}"))
        return pairs

    splits = {name: [sentence() for _ in range(100)] for name in ("train", "test", "raw")}
    texts = {name: ["".join(char for char, _ in pairs) for pairs in split] for name, split in splits.items()}
    for name, split in splits.items():
        blocks = ["".join(f"{char}\t{tag}\n" for char, tag in pairs) for pairs in split]
        (tmp_path / name).write_text("\n".join(texts[name] if name == "raw" else blocks), "utf-8")
    folder = train("method=cotrain", "method.rounds=1", *(f"data.{name}={tmp_path / name}" for name in splits))
    segmenter, gold = cws.load(folder), [[tag for _, tag in pairs] for pairs in splits["test"]]
    predicted = [
        [kind if kind == "O" else f"{'I' if at else 'B'}-{kind}" for word, kind in tagged for at in range(len(word))]
        for tagged in map(segmenter.tag, texts["test"])
    ]
    for name, oracle in (("precision", precision_score), ("recall", recall_score), ("f1", f1_score)):
        assert 0.2 < metrics(folder)["test"][name] == pytest.approx(oracle(gold, predicted, mode="strict", scheme=IOB2))
