import json
import shutil

import numpy as np
import pytest

import cws
from cws.data import SAMPLE, Corpus, EasyAdaptDataModule, Part
from cws.methods.distillation import teacher as teaching
from cws.methods.distillation.fine_tuning import CHINESE, MULTILINGUAL, default_transformer
from cws.models import Opinion
from cws.runtime.segmenter import read_model
from cws.train import run
from tests.support.tiny_bert import make_tiny_bert


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A made-up language. The student's corpus has few of its words, and the teacher's has them all."""
    folder, random = tmp_path_factory.mktemp("language"), np.random.default_rng(0)
    words = ["".join(chr(0x5E00 + code) for code in random.integers(0, 60, size)) for size in [2, 3, 1, 2] * 30]
    for name, count, space in (("train", 25, " "), ("dev", 80, " "), ("raw", 400, ""), ("large", 400, " ")):
        lines = (space.join(random.choice(words, random.integers(4, 9))) + "\n" for _ in range(count))
        (folder / f"{name}.txt").write_text("".join(lines), "utf-8")
    return folder


@pytest.fixture(scope="module")
def teacher(train, files):
    return train(f"data.train={files / 'large.txt'}")


@pytest.fixture
def job(files, teacher, tmp_path, monkeypatch):
    monkeypatch.setenv("CWS_CACHE", str(tmp_path / "cache"))
    data = [f"data.{name}={files / name}.txt" for name in ("train", "dev", "raw")]
    return ["method=distill", f"method.teacher={teacher}", "method.classes=[]", "method.static_templates=[]", *data]


@pytest.fixture
def read(monkeypatch):
    """The size of each shard that a teacher labels."""
    sizes, label = [], teaching.Teacher._label
    monkeypatch.setattr(
        teaching.Teacher, "_label", lambda self, text: sizes.append(len(text.chars)) or label(self, text)
    )
    return sizes


def metrics(folder):
    return json.loads((folder / "metrics.json").read_text())


@pytest.mark.parametrize("targets", ["marginals", "hard", "sure"])
def test_a_student_gains_from_a_better_teacher(train, job, targets):
    found = metrics(train(*job, f"method.targets={targets}"))
    assert found["teacher_dev"]["f1"] > found["best_dev"]["f1"] + 0.15
    assert found["dev"]["f1"] == pytest.approx(found["student_dev"]["f1"]) and found["distill"]["student_kept"]
    assert found["dev"]["f1"] > found["best_dev"]["f1"] + 0.1


def test_the_teachers_words_enter_the_lexicon_unless_that_is_turned_off(train, job):
    def words(*overrides):
        (own,) = read_model(train(*job, *overrides))[0].columns.sources
        return set(own.words.lines.tobytes().decode().split())

    without, taught = words("method.taught_words=false"), words()
    assert without < taught and len(taught) > len(without) + 20


def test_the_budget_holds_and_a_second_student_pays_nothing(train, job, read, files):
    dev = len("".join((files / "dev.txt").read_text("utf-8").split()))
    first = metrics(train(*job, "method.budget=900"))
    assert 800 < first["distill"]["characters"] == sum(read) - dev <= 900
    read.clear()
    train(*job, "method.budget=900", "method.targets=hard", "method.taught_weight=0.5")
    assert not read


def test_labelling_resumes_after_a_kill_and_past_a_damaged_shard(teacher, files, job, read, monkeypatch, tmp_path):
    monkeypatch.setattr(teaching, "SHARD", 1000)
    (model, rules), text = read_model(teacher), Corpus.from_texts((files / "raw.txt").read_text("utf-8").splitlines())
    whole = teaching.Teacher(model, rules).read(text).marginals
    np.testing.assert_allclose(whole, Opinion.of(model, text).marginals, atol=1e-6)
    lost, damaged, *kept = sorted((tmp_path / "cache").glob("teacher-*/*"))
    shutil.rmtree(lost)
    (damaged / "arrays.safetensors").write_bytes(b"cut off")
    read.clear()
    np.testing.assert_allclose(teaching.Teacher(model, rules).read(text).marginals, whole, atol=1e-6)
    assert kept and 0 < sum(read) < 2100


def test_best_is_kept_when_the_teacher_is_worse(train, job, files, sample_model, caplog):
    folder = train(*job, f"data.train={files / 'large.txt'}", f"method.teacher={sample_model}", "method.blend=0")
    assert "best is kept" in caplog.text and not metrics(folder)["distill"]["student_kept"]
    assert metrics(folder)["dev"]["f1"] == pytest.approx(metrics(folder)["best_dev"]["f1"])


def test_a_transformer_is_fine_tuned_once_and_stays_out_of_the_model(train, tmp_path, caplog):
    make_tiny_bert(tmp_path / "bert", 8)
    job = ["method=distill", f"method.transformer.model={tmp_path / 'bert'}", "method.transformer.layers=1"]
    first, second = train(*job), train(*job, "optim.lr=0.1")
    assert "\nteacher," in (first / "curves.csv").read_text() and "teacher" not in (second / "curves.csv").read_text()
    assert read_model(first)[0].kind == "linear" and read_model(first / "stages" / "teacher")[0].kind == "neural"
    assert "8-bit" not in caplog.text and metrics(first)["teacher_dev"] == metrics(second)["teacher_dev"]
    assert "\nteacher," in (train(*job, "+trainer.max_steps=1") / "curves.csv").read_text()
    assert "| teacher | bert |" in (first / "model" / "README.md").read_text("utf-8")
    with pytest.raises(cws.InputError, match=r"method\.transformer\.layers"):
        train(*job, "method.transformer.layers=3")


def test_what_would_mislead_gets_a_warning(train, job, caplog):
    train(*job, "data.dev=null", "method.budget=1")
    assert "has seen this run's dev" in caplog.text and "fits method.budget=1" in caplog.text
    assert "no better" not in caplog.text


def test_beside_partial_labels_the_teachers_text_is_of_the_targets_domain():
    parts = [Part(Corpus.from_words([["茶"]]), in_domain=each) for each in (False, False, True)]
    assert [EasyAdaptDataModule(form=form).domains(parts) for form in ("yang", "daume")] == [[0, 1, 0], [1, 2, 1]]


@pytest.mark.exhaustive
def test_each_process_labels_its_own_share(job, train, tmp_path):
    several = ["trainer=ddp", "trainer.accelerator=cpu", "trainer.max_epochs=2", "wandb.mode=disabled"]
    found = run(*job, *several, f"output={tmp_path / 'run'}")
    assert len(list((tmp_path / "cache").glob("teacher-*/*"))) == 4  # of dev and of the raw text, by each of two
    assert found["teacher_dev"] == metrics(train(*job))["teacher_dev"] and found["distill"]["student_kept"]


def test_the_default_teacher_follows_the_script():
    texts = [(SAMPLE / "raw.txt").read_text("utf-8"), "図書館で本を読む", "ฉันชอบดื่มชา"]
    assert [default_transformer(Corpus.from_texts([each])) for each in texts] == [CHINESE, MULTILINGUAL, MULTILINGUAL]


@pytest.mark.parametrize(
    "override", ["budget=0", "blend=2", "confidence=null", "targets=soft", "transformer.epochs=0", "teacher=nowhere"]
)
def test_a_bad_setting_is_refused(train, job, override):
    with pytest.raises(cws.InputError, match=override.split("=")[override.startswith("teacher")].split(".")[-1]):
        train(*job, f"method.{override}")
