import os
import pickle

import pytest

import cws
from cws.kernels import native
from cws.runtime.native import engine, mapped
from cws.runtime.segmenter import read_model
from tests.runtime.contract import random_texts
from tests.stored.make import TEXTS, TRUST
from tests.stored.test_stored import HERE, MODELS, check

BEST, TEXT = HERE / "v1" / "models" / "best", "".join(TEXTS + random_texts(0, 50))

pytestmark = pytest.mark.skipif(native.extension is None, reason="only the extension has tables")


@pytest.fixture(autouse=True)
def tables(monkeypatch, tmp_path):
    monkeypatch.setenv("CWS_CACHE", str(tmp_path / "缓存"))
    monkeypatch.setattr(engine, "WORTH_KEEPING", 0)
    return tmp_path / "缓存" / "tables"


def probabilities(model=BEST):
    return cws.load(model, trust=TRUST).boundary_probs(TEXT)


@pytest.mark.parametrize("model", MODELS, ids=lambda path: f"{path.parents[1].name}-{path.name}")
def test_a_second_load_builds_nothing_and_gives_the_same(model, monkeypatch):
    built = probabilities(model)
    monkeypatch.setattr(engine, "Sums", None)
    assert probabilities(model) == built
    check(model, model.parents[1], model.name)


def test_a_pickled_copy_maps_them_too_and_outlives_the_file(tables, monkeypatch):
    built = probabilities()
    monkeypatch.setattr(engine, "Sums", None)
    copy = pickle.loads(pickle.dumps(cws.load(BEST)))
    copy.cut("山")
    (file,) = tables.iterdir()
    assert file.stat().st_mode & 0o077 == 0
    file.unlink()
    assert copy.boundary_probs(TEXT) == built


def test_other_weights_words_or_code_have_other_tables(tables, monkeypatch):
    built = probabilities()
    for change in ("weights", "words"):
        model, rules = read_model(BEST)
        lexicon = next(each for each in model.columns.sources if each.kind == "lexicon")
        if change == "weights":
            model.weights = 2 * model.weights
        else:
            lexicon.words.lines = lexicon.words.lines | (lexicon.words.lines > 0xC0)
        assert cws.Segmenter(model, rules).boundary_probs(TEXT) != built
    monkeypatch.setattr(mapped, "_code", lambda: [0])
    assert probabilities() == built
    assert len(list(tables.iterdir())) == 4


@pytest.mark.parametrize("harm", [lambda data: b"", lambda data: data[:-64], lambda data: data.replace(b"\xbd", b"?")])
def test_damaged_tables_are_built_again(tables, harm):
    built = probabilities()
    (file,) = tables.iterdir()
    file.write_bytes(harm(whole := file.read_bytes()))
    assert probabilities() == built
    assert file.read_bytes() == whole


def test_a_cache_that_cannot_be_written_changes_nothing(tmp_path, monkeypatch):
    built = probabilities()
    (tmp_path / "file").touch()
    monkeypatch.setenv("CWS_CACHE", str(tmp_path / "file" / "cache"))
    assert probabilities() == built


def test_those_unused_for_longest_make_room(tables, monkeypatch):
    probabilities()
    (used,) = tables.iterdir()
    idle = tables / "idle"
    idle.write_bytes(used.read_bytes())
    os.utime(used, (1, 1))
    os.utime(idle, (2, 2))
    probabilities()
    monkeypatch.setattr(mapped, "BUDGET", 2 * used.stat().st_size)
    probabilities(HERE / "v2" / "models" / "cascade")
    assert used.exists() and not idle.exists()


def test_training_keeps_none(tables, train):
    train("trainer.max_epochs=2")
    assert not tables.exists()
