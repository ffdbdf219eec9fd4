"""Runs that start from a saved model: its name, its terms, and what they say of general text."""

import json
import shutil

import pytest

import cws
from cws.data import SAMPLE, SegmentationDataModule
from cws.models import Tagger
from cws.named.catalog import ready_folder
from cws.runtime.card import sources_of_model
from tests.support.training_command import config

INHERITED = "train | The embedded sample (train.txt) | Model-labelled, and part of cws |"


@pytest.fixture
def zh(sample_model, tmp_path, monkeypatch):
    monkeypatch.setenv("CWS_CACHE", str(tmp_path / "cache"))
    shutil.copytree(sample_model, ready_folder("zh"))


def card(folder):
    return (folder / "model" / "README.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("keys", "role"),
    [
        (["init=zh"], "init"),
        (["method=guide", "method.model=zh"], "model"),
        (["method=partial", "method.baseline_model=zh"], "model"),
        (["method=ensemble", "method.models=[zh,zh]"], "model"),
        (["method=distill", "method.teacher=zh"], "teacher"),
    ],
)
def test_a_key_takes_a_ready_name_and_the_card_inherits_its_terms(zh, train, keys, role):
    folder = train(*keys, "trainer.max_epochs=1")
    assert f"| {role}, {INHERITED}" in card(folder)
    assert "Not known" not in card(folder)
    assert str(ready_folder("zh")) in json.loads((folder / "run.json").read_text())["other_sha256"]


def test_a_model_on_a_hub_is_named_as_it_was_given(sample_model, train, monkeypatch):
    monkeypatch.setattr("cws.runtime.names._download", lambda name, with_card: sample_model)
    folder = train("init=hf://owner/name", "trainer.max_epochs=1")
    assert config(folder)["init"] == "hf://owner/name"
    assert f"| init, {INHERITED}" in card(folder)


def test_a_ready_model_that_is_not_built_says_how_to_get_it(train):
    with pytest.raises(cws.InputError, match="run: cws get th"):
        train("init=th")


def test_a_tagger_that_is_saved_from_python_inherits_the_terms_too(zh, tmp_path):
    Tagger(SegmentationDataModule(["我 喝 水"], ["我 喝 茶"]), init="zh").save(tmp_path / "model")
    assert f"| init, {INHERITED}" in card(tmp_path)


def test_an_inherited_row_stays_text(sample_model, tmp_path):
    shutil.copytree(sample_model, tmp_path / "model")
    table = "| Use | Source | Terms |\n| --- | --- | --- |\n| train | <b>a&#124;b</b> | MIT |\n"
    (tmp_path / "model" / "README.md").write_text(table)
    assert sources_of_model("init", tmp_path)[1] == ["init, train", "&#60;b&#62;a&#124;b&#60;/b&#62;", "MIT"]


def test_a_few_sentences_give_no_dev_score_but_the_change_to_general_text(sample_model, train, file, capsys, caplog):
    by_character = "".join(" ".join(line) + "\n" for line in (SAMPLE / "raw.txt").read_text("utf-8").split()[:20])
    folder = train(f"init={sample_model}", f"data.train={file(by_character)}", "data.format=words")
    metrics = json.loads((folder / "metrics.json").read_text())
    assert list(metrics) == ["general_text"]
    assert metrics["general_text"]["changed"] > 0.1
    assert "of general text" in capsys.readouterr().out
    assert "no dev score" in caplog.text and "cws adapt" in caplog.text and "dev F1" not in caplog.text
    assert "None were measured" in card(folder)


def test_a_file_that_is_not_used_gets_a_warning_and_no_credit(train, file, caplog):
    folder = train(f"data.train={SAMPLE / 'train.txt'}", f"data.partial={file('[[云杉茶]]', 'idle.txt')}")
    assert "does not use data.partial" in caplog.text
    assert "idle.txt" not in card(folder)
