import csv
import json

import pytest

import cws
from cws.corpus.corpus import Corpus
from cws.data import SAMPLE
from cws.errors import InputError
from cws.runtime import store

TRAIN = f"data.train={SAMPLE / 'train.txt'}"
VERBS = ["喜欢", "看到", "介绍", "研究", "需要", "学习", "买", "喝"]
LINKED = [f"{who}{verb}[[云杉茶]]。" for who in ("我们", "他", "她", "老师", "大家") for verb in VERBS]


@pytest.fixture
def write(tmp_path):
    def write(name, lines):
        (tmp_path / name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
        return tmp_path / name

    return write


def metrics(folder):
    return json.loads((folder / "metrics.json").read_text())


def selected(folder):
    return [Corpus(**fields) for fields in store.read(folder / "stages" / "selection")["model"]["parts"]]


@pytest.mark.parametrize("method", ["partial", "constrained", "easyadapt"])
def test_a_linked_word_is_learnt(train, write, method):
    folder = train(f"method={method}", TRAIN, f"data.partial={write('a', LINKED)}", "method.held_out=0.25")
    assert "云杉茶" not in cws.load(folder / "stages" / "baseline").cut("他喜欢云杉茶。")
    assert "云杉茶" in cws.load(folder).cut("他喜欢云杉茶。")
    found = metrics(folder)
    assert found["held_out"]["label_accuracy"] > found["baseline_held_out"]["label_accuracy"]
    held_out = Corpus(**store.read(folder / "stages" / "selection")["model"]["held_out"])
    assert 3 <= len(held_out) <= 18 and not set(held_out.texts()) & set(selected(folder)[0].texts())
    assert (selected(folder)[0].cuts == 2).any() == (method == "partial")


def test_the_top_k_are_ranked_by_inconsistent_labels_across_files(train, write, sample_model):
    agreed, one, two = "[[我们]]喜欢绿茶|。", "我|们喜欢绿茶|。", "我|们喜|欢绿茶|。"
    files = f"data.partial=[{write('a', [agreed, one, two])},{write('b', [agreed, '他' + two])}]"
    folder = train("method=partial", TRAIN, files, "method.top_k=2", f"method.baseline_model={sample_model}")
    assert not (folder / "stages" / "baseline").exists()
    assert [part.texts() for part in selected(folder)] == [["我们喜欢绿茶。"], ["他我们喜欢绿茶。"]]
    assert selected(folder)[0].cuts.tolist() == [1, 2, 1, 2, 2, 1, 1]
    assert metrics(folder)["selection"]["inconsistency_ratio"] == pytest.approx(8 / 15)


def test_labels_that_the_baseline_keeps_add_nothing(train, write, caplog):
    folder = train("method=partial", TRAIN, f"data.raw={write('a', ['我们喜欢绿茶。'])}")
    assert metrics(folder)["selection"] == {"read": 1, "selected": 0}
    assert "add nothing" in caplog.text


@pytest.mark.parametrize("labels", ["partial", "constrained"])
def test_interpolation_takes_the_best_weight_on_dev(train, write, labels):
    wrong = write("a", [f"我|们{verb}图|书|馆|。" for verb in VERBS] * 5)
    dev = f"data.dev={write('dev', ['我们 喜欢 图书馆 。'])}"
    folder = train("method=interpolate", f"method.labels={labels}", TRAIN, dev, f"data.partial={wrong}")
    with open(folder / "curves.csv") as file:
        assert sum(row[0] == "interpolation" for row in csv.reader(file)) == 11
    weight = metrics(folder)["interpolation"]["baseline_weight"]
    assert weight >= 0.5 and store.read(folder)["model"].weights == pytest.approx([weight, 1 - weight])
    assert metrics(folder)["dev"]["f1"] == 1


@pytest.mark.parametrize("form", ["yang", "daume"])
def test_easyadapt_keeps_the_targets_standard_and_learns_the_sources_words(train, write, form):
    source = write("a", [f"{who} {verb} 图书 馆 的 云杉茶 。" for who in "他她我" for verb in VERBS] * 3)
    target = write("b", [*(SAMPLE / "train.txt").read_text("utf-8").splitlines(), *["她 在 图书馆 的 门口 。"] * 12])
    data = f"data.train={target}", f"data.source={source}"
    folder = train("method=easyadapt", f"method.form={form}", *data, "trainer.patience=null")
    assert {"图书馆", "云杉茶"} <= set(cws.load(folder).cut("他在图书馆里喝云杉茶。"))
    assert store.read(folder)["model"].kind == "linear"


@pytest.mark.parametrize("method", ["partial", "constrained", "easyadapt"])
def test_parts_of_speech_are_kept(train, write, method):
    tagged = f"data.train={SAMPLE / 'source.txt'}"
    folder = train(f"method={method}", "task=pos", tagged, f"data.partial={write('a', LINKED)}")
    assert "nr" in store.read(folder)["model"].scheme.label_names


@pytest.mark.parametrize(
    ("override", "lines", "message"),
    [
        ("method.top_k=0", LINKED, "method.top_k"),
        ("method.weight=-1", LINKED, "method.weight"),
        ("method.held_out=1", LINKED, "method.held_out"),
        ("method.form=other", LINKED, "method.form"),
        ("method.labels=other", LINKED, "method.labels"),
        ("method.baseline_model=nowhere", LINKED, "not a model"),
        ("seed=0", [""], "a:1: the file has no sentences"),
        ("seed=0", [*LINKED[:2], "[[云杉|茶]]"], "a:3: .* no path"),
    ],
)
def test_bad_input_is_refused_before_training(train, write, monkeypatch, override, lines, message):
    monkeypatch.setattr("cws.job.run.Run.fit", None)
    with pytest.raises(InputError, match=message):
        train("method=easyadapt", TRAIN, f"data.partial={write('a', lines)}", override)
