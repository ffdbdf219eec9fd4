import json

import numpy as np
import pytest

import cws
from cws.corpus.corpus import Corpus
from cws.data import SAMPLE
from cws.data.classes import learn_classes
from cws.runtime import store
from cws.text.alphabet import make_alphabet

TRAIN = ("method=best", f"data.train={SAMPLE / 'train.txt'}", f"data.test={SAMPLE / 'test.txt'}")
COLUMNS = {"lexicon": "lt", "source": "sp", "raw": "mi11"}


def model_of(folder):
    return store.read(folder)["model"]


@pytest.mark.parametrize("keys", [[], ["lexicon"], ["source", "partial"], ["lexicon", "source", "raw", "partial"]])
def test_it_reads_just_what_it_is_given(train, keys):
    folder = train(*TRAIN, *(f"data.{key}={SAMPLE / key}.txt" for key in keys))
    templates, metrics = (
        " ".join(model_of(folder).vocabulary.templates),
        json.loads((folder / "metrics.json").read_text()),
    )
    assert [key for key, column in COLUMNS.items() if f"{column}[" in templates] == [k for k in keys if k in COLUMNS]
    assert ("selection" in metrics) == ("partial" in keys)
    assert metrics["test"]["f1"] > 0.8


def test_dev_is_scored_by_a_model_that_has_not_seen_it(train):
    once, twice = (train(*TRAIN, "data.dev_fraction=0.3", f"method.retrain={on}") for on in (False, True))
    scores = [json.loads((folder / "metrics.json").read_text())["dev"] for folder in (once, twice)]
    assert scores[0] == scores[1]
    assert model_of(twice).vocabulary.size > model_of(once).vocabulary.size


def test_pruning_drops_only_the_features_that_barely_choose_a_tag(train):
    whole = model_of(train(*TRAIN, "method.prune=0"))
    text = Corpus.from_words([line.split() for line in (SAMPLE / "train.txt").read_text("utf-8").splitlines()])
    pruned, zeroed = whole.pruned(0.2), whole.weights.copy()
    for number, group in enumerate(whole.vocabulary.groups):
        for first in whole.vocabulary.blocks(number):
            block = zeroed[first : first + len(group.shifts)]
            block *= (block.max(1) - block.min(1)).max() >= 0.2
    assert 0 < pruned.vocabulary.size < 0.9 * whole.vocabulary.size
    expected = type(whole)(**whole.state() | {"weights": zeroed}).scores(text)[0]
    np.testing.assert_allclose(pruned.scores(text)[0], expected, atol=1e-5)


def test_characters_that_keep_the_same_company_share_a_class():
    draw, groups = np.random.default_rng(0), ["一二三四五六", "个只本张条把", "人狗书纸鱼刀"]
    text = Corpus.from_texts(["".join(draw.choice(list(group)) for group in groups) for _ in range(150)])
    source = learn_classes([text], make_alphabet(), [3], 0)
    found = source.columns(Corpus.from_texts([*groups, "山😀"]), make_alphabet())[0]
    assert [len(set(each)) for each in found[:18].reshape(3, 6)] == [1, 1, 1] and len(set(found[:18])) == 3
    assert found[18:].tolist() == [1, 1]


def test_its_model_can_be_fine_tuned_with_another_lexicon(train, tmp_path):
    (tmp_path / "words.txt").write_text("博物馆\n瓷器\n", "utf-8")
    first = train(*TRAIN, f"data.lexicon={SAMPLE / 'lexicon.txt'}")
    tuned = train(f"init={first}", f"data.train={SAMPLE / 'source.txt'}", f"data.lexicon={tmp_path / 'words.txt'}")
    assert set(model_of(tuned).columns.sizes) == set(model_of(first).columns.sizes)
    with pytest.raises(cws.InputError, match="method=crf"):
        train(*TRAIN, f"init={first}")


def test_it_tags_parts_of_speech(train, tmp_path):
    lines = (line.split() for line in (SAMPLE / "train.txt").read_text("utf-8").splitlines())
    text = "".join(" ".join(f"{word}/{'abcde'[ord(word[0]) % 5]}" for word in words) + "\n" for words in lines)
    (tmp_path / "tagged.txt").write_text(text, "utf-8")
    folder = train("method=best", "task=pos", f"data.train={tmp_path / 'tagged.txt'}", f"data.raw={SAMPLE / 'raw.txt'}")
    assert cws.load(folder).tag("我们")[0] == ("我们", "abcde"[ord("我") % 5])
