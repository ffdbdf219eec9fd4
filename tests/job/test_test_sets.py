"""Several test sets, folds, patterns of files, and the warnings about dev."""

import json
from pathlib import Path

import pytest
import pytorch_lightning as pl

import cws
from cws.corpus.corpus import Corpus
from cws.data import SAMPLE, SegmentationDataModule
from cws.evaluation.doubts import warn_of_doubtful_dev
from cws.evaluation.predictions import Predictions
from cws.models import Tagger
from tests.support.configs import resolved

TRAIN = SAMPLE / "train.txt"
TEST = SAMPLE / "test.txt"
NUMBERS = [[str(number)] for number in range(103)]


def metrics(folder):
    return json.loads((folder / "metrics.json").read_text("utf-8"))


def test_each_test_file_gets_the_scores_that_it_gets_alone(train, file):
    other = file("他 喜欢 喝 云杉茶\n明天 不 下雨\n", "小说.txt")
    settings = f"data.train={TRAIN}", "trainer.max_epochs=1"
    both = train(*settings, f"data.test=[{TEST},{other}]")
    alone = train(*settings, f"data.test=[{other}]")
    assert list(metrics(both)) == ["dev", "test/test.txt", "test/小说.txt"]
    assert metrics(both)["test/小说.txt"] == metrics(alone)["test"]
    assert list(Predictions.read_all(both)) == list(metrics(both))
    assert Predictions.read_all(both)["test/小说.txt"].predicted == Predictions.read(alone).predicted
    assert not (alone / "predictions").exists()


def test_the_trainer_scores_each_loader():
    data = SegmentationDataModule(TRAIN, test=[TEST, TRAIN])
    model = Tagger(data)
    trainer = pl.Trainer(max_epochs=1, logger=False, enable_checkpointing=False, enable_progress_bar=False)
    trainer.fit(model, datamodule=data)
    together = trainer.test(model, datamodule=data, verbose=False)
    for index, loader in enumerate(data.test_dataloader()):
        (alone,) = trainer.test(model, loader, verbose=False)
        assert {name: together[index][f"{name}/dataloader_idx_{index}"] for name in alone} == alone
        assert all(name.endswith(str(index)) for name in together[index])
    assert together[0]["test/f1/dataloader_idx_0"] != together[1]["test/f1/dataloader_idx_1"]


@pytest.mark.parametrize(
    ("test", "names"),
    [
        ([["我", "喝"], ["好"]], ["test"]),
        ([[["我", "r"], ["喝", "v"]]], ["test"]),
        ([["我 喝", "好"], ["他 喝"]], ["test/1", "test/2"]),
    ],
)
def test_test_sets_in_memory(test, names):
    assert list(SegmentationDataModule(NUMBERS, test=test).tests) == names


def test_the_folds_are_contiguous_and_cover_the_file_once():
    tested = []
    for fold in range(5):
        data = SegmentationDataModule(NUMBERS, folds=5, fold=fold, seed=fold)
        assert len(data.test) in (20, 21)
        assert sorted(data.train.sentences() + data.dev.sentences() + data.test.sentences()) == sorted(NUMBERS)
        limited = SegmentationDataModule(NUMBERS, folds=5, fold=fold, limit=30)
        assert limited.test.texts() == data.test.texts() and len(limited.labelled) == 30
        tested += data.test.sentences()
    assert tested == NUMBERS


def test_a_fold_is_the_test_set_beside_any_file_and_is_no_raw_text(train):
    folder = train("data.folds=4", "data.fold=3", "trainer.max_epochs=1")
    assert list(metrics(folder)) == ["dev", "test", "test/test.txt"]
    assert Predictions.read(folder).gold == TRAIN.read_text("utf-8").splitlines()[60:]
    assert len(SegmentationDataModule(TRAIN, raw=TRAIN, folds=4, fold=3).raw.read()) == 0


@pytest.mark.parametrize(
    ("folds", "fold", "message"),
    [(5, None, "needs data.fold"), (None, 0, "needs data.folds"), (5, 5, "0 to 4"), (1, 0, "least 2"), (200, 0, "103")],
)
def test_impossible_folds_are_refused(folds, fold, message):
    with pytest.raises(cws.InputError, match=message):
        SegmentationDataModule(NUMBERS, folds=folds, fold=fold).read_labelled_files()


@pytest.mark.parametrize("key", ["test", "raw", "partial", "source", "lexicon", "idioms"])
def test_a_pattern_gives_the_files_that_match(key, tmp_path, monkeypatch):
    folder = tmp_path / "[语料]"
    (folder / "texts" / "folder.txt").mkdir(parents=True)
    monkeypatch.chdir(folder)
    for name in ("b.txt", "a.txt", "[ab].md"):
        Path("texts", name).touch()
    expected = [folder / "texts" / "a.txt", folder / "texts" / "b.txt"]
    assert resolved(f"data.{key}='texts/*.txt'")["data"][key] == list(map(str, expected))
    given = SegmentationDataModule(**{key: ["texts/*.txt", "texts/[ab].md"]}).corpora.given[key]
    assert [folder / name for name in given] == [*expected, folder / "texts" / "[ab].md"]
    with pytest.raises(cws.InputError, match=f"no file matches.*data.{key}"):
        resolved(f"data.{key}='texts/*.csv'")


@pytest.mark.parametrize(
    ("sentences", "words", "f1", "warning"),
    [(4, 10, 0.9, "only 4 sentences"), (50, 10, 1.0, "perfect"), (50, 10, 0.99, None), (4, 500, 0.9, None)],
)
def test_a_doubtful_dev_score_gets_a_warning(sentences, words, f1, warning, caplog):
    warn_of_doubtful_dev(Corpus.from_words([["茶"] * words] * sentences), {"f1": f1})
    assert warning in caplog.text if warning else not caplog.text
