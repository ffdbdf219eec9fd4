"""Text in memory and in files, and the part that is held out."""

import inspect

import numpy as np
import pytest

import cws
from cws.data import SAMPLE, SegmentationDataModule
from tests.support.configs import composed

pytestmark = pytest.mark.quick

LINES = {key: (SAMPLE / f"{key}.txt").read_text("utf-8").splitlines() for key in ("train", "source", "raw", "partial")}


def test_sentences_in_memory_are_read_as_their_files_are():
    files = SegmentationDataModule(**{key: str(SAMPLE / f"{key}.txt") for key in LINES})
    tokenised = {"train": [line.split() for line in LINES["train"]]}
    tokenised["source"] = [[tuple(token.rsplit("/", 1)) for token in line.split()] for line in LINES["source"]]
    for given in (LINES, LINES | tokenised, LINES | {key: [LINES[key]] for key in ("source", "raw", "partial")}):
        data = SegmentationDataModule(**given)
        for ours, theirs in zip(
            *([*(p.corpus for p in d.parts), *d.source, d.raw.read()] for d in (data, files)), strict=True
        ):
            assert (ours.texts(), ours.cuts.tolist()) == (theirs.texts(), theirs.cuts.tolist())
        assert data.source[0].labels.tolist() == files.source[0].labels.tolist()


@pytest.mark.parametrize("lexicon", [["云杉茶", "node.js"], {"云杉茶": 3, "node.js": 1}, [["云杉茶", "node.js"]]])
def test_a_lexicon_may_be_a_list_of_words(lexicon):
    assert set(SegmentationDataModule(lexicon=lexicon).corpora.listed_words.counts) == {"云杉茶", "node.js"}


@pytest.mark.parametrize("path", ["wiki.txt", "语料/维基.txt.gz", "我的 语料.txt", "data/wiki", "/no/such"])
def test_a_mistyped_path_is_no_sentence(path):
    with pytest.raises((cws.InputError, OSError), match=path):
        SegmentationDataModule(LINES["train"], partial=[path]).parts  # noqa: B018


@pytest.mark.parametrize(
    ("train", "message"), [([["我", "绿 茶"]], "train:1"), ([["我"], [None]], "train:2"), ([["我"], 3.5], "train:2")]
)
def test_a_bad_sentence_is_named(train, message):
    with pytest.raises(cws.InputError, match=message):
        SegmentationDataModule(train)


def test_the_defaults_are_hydras():
    config, arguments = composed(), inspect.signature(SegmentationDataModule).parameters
    assert all((arguments[key].default or None) == (value or None) for key, value in config.data.items())
    assert SegmentationDataModule().features == config.features


@pytest.mark.parametrize(("size", "stretches"), [(100, 1), (2100, 2), (30000, 4)])
def test_dev_is_a_few_stretches_of_train(size, stretches):
    sentences = [[str(number)] for number in range(size)]
    held = [SegmentationDataModule(sentences, seed=seed) for seed in range(3)]
    for data in held:
        dev, train = ([int(text) for text in each.texts()] for each in (data.dev, data.train))
        assert sorted(dev + train) == list(range(size)) and len(dev) == min(size // 20, 1000)
        assert 1 + (np.diff(dev) > 1).sum() == stretches
    assert len({data.dev.texts()[0] for data in held}) == 3


@pytest.mark.parametrize("key", ["train", "raw", "lexicon", "predict"])
def test_a_whole_table_is_not_read_as_its_header(key):
    table = pytest.importorskip("pandas").DataFrame({"text": ["我 喝 茶"]})
    with pytest.raises(cws.InputError, match=f"data.{key}: is a whole table"):
        SegmentationDataModule(**{key: table})
