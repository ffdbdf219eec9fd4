import json
import shutil

import pytest
import torch
from omegaconf import OmegaConf

import cws
from cws.__main__ import main
from cws.config.overrides import quote
from cws.data import SAMPLE
from cws.locations import CONF
from cws.methods.catalog import METHODS
from cws.train import run
from tests.support.configs import composed, resolved

QUIET = ("wandb.mode=disabled", "trainer.max_epochs=2")


def weights(folder):
    return (folder / "model" / "arrays.safetensors").read_bytes()


@pytest.fixture
def refusal(capsys, tmp_path):
    def refusal(*overrides):
        capsys.readouterr()
        with pytest.raises(SystemExit) as caught:
            main(["train", *QUIET, f"output={tmp_path / 'run'}", *overrides])
        assert caught.value.code == 1
        return capsys.readouterr().err.splitlines()[-1]

    return refusal


@pytest.mark.quick
def test_a_run_leaves_its_files_and_its_scores_are_the_commands(sample_model, tmp_path, capsys):
    folder = sample_model.parent
    assert OmegaConf.load(folder / "config.yaml").data.train == str(SAMPLE / "train.txt")
    assert "crf,8,dev_f1," in (folder / "curves.csv").read_text()
    assert torch.load(folder / "checkpoints" / "last.ckpt", weights_only=True)["cws"]["stage"] == "crf"
    (tmp_path / "raw.txt").write_text((SAMPLE / "test.txt").read_text("utf-8").replace(" ", ""), "utf-8")
    (tmp_path / "words.txt").write_text("\n".join((SAMPLE / "train.txt").read_text("utf-8").split()), "utf-8")
    main(["segment", str(sample_model), str(tmp_path / "raw.txt"), "-o", str(tmp_path / "out.txt")])
    capsys.readouterr()
    main(["score", str(SAMPLE / "test.txt"), str(tmp_path / "out.txt"), f"--words={tmp_path / 'words.txt'}", "--json"])
    metrics = json.loads((folder / "metrics.json").read_text())
    assert json.loads(capsys.readouterr().out) == metrics["test"]
    assert metrics["test"]["f1"] > 0.8


def test_the_seed_decides_the_model(train):
    assert weights(train("seed=0")) == weights(train("seed=0")) != weights(train("seed=1"))


@pytest.mark.parametrize("preset", ["xia", "yang", "zhang", "zhao"])
def test_every_feature_preset_learns(train, preset):
    assert json.loads((train(f"features={preset}") / "metrics.json").read_text())["test"]["f1"] > 0.7


def test_a_template_needs_no_code(train):
    folder = train('features.templates=["c[0]", "c[-3] t[1] @ 0..1"]')
    assert cws.load(folder)._model.vocabulary.templates == ["c[0]", "c[-3] t[1] @ 0..1"]


def test_a_phonetic_script_gets_longer_templates(train, sample_model, tmp_path):
    (tmp_path / "thai.txt").write_text("ฉัน ชอบ กิน ข้าว\nเขา ไป โรงเรียน\n", "utf-8")
    thai = cws.load(train(f"data.train={tmp_path / 'thai.txt'}"))._model
    assert set(thai.vocabulary.templates) > set(cws.load(sample_model)._model.vocabulary.templates)


def test_early_stopping_keeps_the_best_epoch(train):
    folder = train("trainer.max_epochs=50", "trainer.patience=2", "data.dev_fraction=0.3")
    rows = [line.split(",") for line in (folder / "curves.csv").read_text().splitlines()]
    curve = [float(row[3]) for row in rows if row[2] == "dev_f1"]
    assert len(curve) < 50
    assert json.loads((folder / "metrics.json").read_text())["dev"]["f1"] == max(curve)


def test_fine_tuning_starts_unchanged_and_learns_new_characters(train, sample_model, tmp_path):
    (tmp_path / "new.txt").write_text("魑魅魍魉 饕餮 貔貅\n饕餮 魑魅魍魉\n貔貅 和 饕餮\n", "utf-8")
    overrides = f"init={sample_model}", f"data.train={tmp_path / 'new.txt'}"
    old, start = cws.load(sample_model), cws.load(train(*overrides, "trainer.max_epochs=0"))
    tuned = cws.load(train(*overrides, "trainer.max_epochs=10", "trainer.patience=null"), ["云杉茶"])
    text = "我们在图书馆学习魑魅魍魉饕餮"
    assert start.boundary_probs(text) == pytest.approx(old.boundary_probs(text), abs=1e-6)
    assert "魑魅魍魉" not in old.cut(text)
    assert {"我们", "学习", "魑魅魍魉", "饕餮"} <= set(tuned.cut(text))
    assert "云杉茶" in tuned.cut("他爱喝云杉茶")


@pytest.mark.parametrize(
    "name", ["语料/训练 一.txt", "2005", "a=b,c (1).txt", "[x]it's.txt", "~/语料.txt", "a\\", "a${x}.txt"]
)
def test_paths_work_as_typed(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    file = tmp_path / name.removeprefix("~/")
    file.parent.mkdir(exist_ok=True)
    shutil.copy(SAMPLE / "lexicon.txt", file)
    assert "test" not in run(
        *QUIET, f"data.train={name}", f"data.lexicon={name}", "data.format=words", "output=~/结果 一"
    )
    assert list(OmegaConf.load(tmp_path / "结果 一" / "config.yaml").data.lexicon) == [str(file)]


def test_quoting_leaves_lists_and_sweeps():
    assert composed(quote("data.raw=[甲.txt, ~/乙 丙.txt]", False)).data.raw == ["甲.txt", "~/乙 丙.txt"]
    assert quote("data.raw=[甲],[乙,丙]", True) == "data.raw=['甲'],['乙','丙']"
    assert quote("optim.lr=0.1,0.2", True) == "optim.lr=0.1,0.2"


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("method=cfr", "did you mean crf?"),
        ("data.trian=a", "did you mean data.train?"),
        ("lr=1", "did you mean optim.lr?"),
        ("seed=0,1", "add -m"),
        ("seed=x", "whole number"),
        ("+trainer.no_such_argument=1", "no_such_argument"),
        ("trainer.gradient_clip_val=1", "write +trainer.gradient_clip_val"),
        ("trainer.precision=bf16-true", "use bf16-mixed"),
        ("encoder=custom", "encoder._target_ is missing"),
        ("+callbacks.a._target_=nowhere.A", "callbacks.a._target_=nowhere.A: cannot be imported"),
        ("+loggers.a._target_=pathlib.Path", "loggers.a: is no Logger"),
        ("features.sources=[x]", "no source x"),
        ("trainer.max_epochs=-1", "at least 0"),
        ("data.train=nothing.txt", "nothing.txt: no such file"),
        (f"data.test={SAMPLE / 'test.txt'}", "needs data.train"),
        ("features.templates=['q[0]']", 'no column "q"'),
        ("resume=nowhere", "no run is there"),
        ("init=nowhere", "not a model"),
        ("wandb.mode", "KEY=VALUE"),
    ],
)
def test_a_mistake_gets_one_line(refusal, override, message):
    assert message in refusal(override)


def test_a_bad_test_file_fails_before_training(refusal, tmp_path):
    (tmp_path / "test.txt").write_text("我/r 喝/v 茶/n\n" * 20 + "好/a 的/\n", "utf-8")
    assert "test.txt:21" in refusal(f"data.train={SAMPLE / 'train.txt'}", f"data.test={tmp_path / 'test.txt'}")
    assert not (tmp_path / "run").exists()


def test_a_finished_run_is_not_overwritten_silently(refusal, tmp_path):
    run(*QUIET, f"output={tmp_path / 'run'}")
    first = weights(tmp_path / "run")
    assert "overwrite=true" in refusal("seed=1")
    assert weights(tmp_path / "run") == first
    run(*QUIET, f"output={tmp_path / 'run'}", "seed=1", "overwrite=true")
    assert weights(tmp_path / "run") != first


@pytest.mark.parametrize("optim", ["adagrad", "adf", "lbfgs"])
def test_resuming_with_more_epochs_is_the_longer_run(train, optim):
    settings = f"optim={optim}", "trainer.patience=null", "seed=3"
    short = train(*settings, "trainer.max_epochs=2")
    run(f"resume={short}", "trainer.max_epochs=4")
    assert weights(short) == weights(train(*settings))


def test_resume_refuses_other_settings_and_other_data(train, refusal, tmp_path):
    shutil.copy(SAMPLE / "train.txt", tmp_path / "train.txt")
    folder = train(f"data.train={tmp_path / 'train.txt'}")
    assert "another seed" in refusal(f"resume={folder}", "seed=5")
    assert "another optim" in refusal(f"resume={folder}", "optim=adf")
    shutil.copy(SAMPLE / "test.txt", tmp_path / "train.txt")
    assert "changed since" in refusal(f"resume={folder}")


def test_every_config_composes():
    choices = [path.relative_to(CONF).with_suffix("").parts for path in CONF.glob("*/**/*.yaml")]
    for group, *name in (parts for parts in choices if parts[0] != "hydra"):
        config = composed(f"{group}={'/'.join(name)}")
        assert config.method.name in (*METHODS, "custom")


@pytest.mark.parametrize(
    "settings",
    [
        ("method=guide", "method.model=m"),
        ("method=ensemble", "method.models=[m]"),
        ("method=partial", "method.baseline_model=m"),
    ],
    ids=lambda settings: settings[0],
)
def test_a_relative_model_resumes_from_another_folder(train, sample_model, tmp_path, monkeypatch, settings):
    shutil.copytree(sample_model, tmp_path / "m")
    monkeypatch.chdir(tmp_path)
    folder = train(*settings)
    expected = weights(folder)
    monkeypatch.chdir(folder)
    run(f"resume={folder}")
    assert weights(folder) == expected

    saved = folder / "config.yaml"  # as an earlier release wrote it
    saved.write_text(saved.read_text("utf-8").replace(str(tmp_path / "m"), "m"), "utf-8")
    monkeypatch.chdir(tmp_path)
    run(f"resume={folder}", *settings)
    assert weights(folder) == expected


def test_only_a_saved_model_is_made_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    distill = resolved("method=distill", "method.teacher=m", "method.transformer.model=org/name")["method"]
    assert (distill["teacher"], distill["transformer"]["model"]) == (str(tmp_path / "m"), "org/name")
    assert resolved("method=ensemble", "method.guide.model=m")["method"]["guide"]["model"] == str(tmp_path / "m")
