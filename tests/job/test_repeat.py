"""``repeat=`` trains with the same config and data, or says what has changed."""

import shutil

import pytest

import cws
from cws.data import SAMPLE
from cws.train import run
from tests.support.stored import STORED, check
from tests.support.training_command import config


@pytest.fixture(scope="module")
def first(train, sample_model, tmp_path_factory):
    """A run whose training file and first model the tests may move or change, if they put them back."""
    folder = tmp_path_factory.mktemp("inputs")
    corpus = shutil.copyfile(SAMPLE / "train.txt", folder / "train.txt")
    init = shutil.copytree(sample_model, folder / "init")
    return train(f"data.train={corpus}", f"init={init}", "seed=3", "trainer.max_epochs=1"), corpus, init


def test_a_repeat_gives_the_same_model_even_from_moved_data(first, tmp_path):
    folder, corpus, _ = first
    copy = shutil.copyfile(corpus, tmp_path / "语料.txt")
    again = tmp_path / "again"
    run(f"repeat={folder}", f"output={again}", f"data.train={copy}", "seed=3", "trainer=cpu")
    for name in ("model/arrays.safetensors", "metrics.json"):
        assert (again / name).read_bytes() == (folder / name).read_bytes()
    expected = config(folder) | {"output": str(again)}
    assert config(again) == expected | {"data": expected["data"] | {"train": str(copy)}}


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("seed=1", "seed was 3 and would be 1"),
        ("trainer.max_epochs=2", "trainer.max_epochs was 1 and would be 2"),
        ("method=best", "method was crf and would be best"),
        ("trainer=ddp", "trainer.devices was 1"),
        (f"data.test={SAMPLE / 'test.txt'}", "data.test was null"),
        (f"data.train={SAMPLE / 'test.txt'}", r"test.txt \(data.train\) has changed"),
        ("data.train=gone.txt", r"gone.txt \(data.train\) is missing"),
        ("resume=elsewhere", "give only one"),
        ("repeat=nowhere", "no run is there"),
    ],
)
def test_a_change_is_named(first, override, message, tmp_path):
    with pytest.raises(cws.InputError, match=message):
        run(f"repeat={first[0]}", f"output={tmp_path / 'new'}", override)
    assert not (tmp_path / "new").exists()


def test_a_changed_file_or_model_is_named(first, tmp_path):
    folder, corpus, init = first
    for path, key in ((corpus, "data.train"), (init / "model.json", "init")):
        contents = path.read_bytes()
        path.write_bytes(contents + b"\n")
        try:
            with pytest.raises(cws.InputError, match=rf"\({key}\) has changed"):
                run(f"repeat={folder}", f"output={tmp_path}")
        finally:
            path.write_bytes(contents)


def test_an_earlier_releases_run_is_repeated(tmp_path, caplog):
    version = STORED / "v2"
    files = [f"data.{key}={version / 'data' / key}.txt" for key in ("train", "test", "raw")]
    run(f"repeat={version / 'finished'}", f"output={tmp_path}", *files)
    check(tmp_path, version, "run", 1e-2)
    assert "that run was made by cws 0.1.0+" in caplog.text
