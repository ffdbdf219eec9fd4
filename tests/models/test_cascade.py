import random

import numpy as np
import pytest

import cws
from cws.corpus.corpus import Corpus
from cws.models import cascade
from cws.runtime.segmenter import read_model
from tests.runtime.contract import check_contract


@pytest.fixture(scope="module")
def language(tmp_path_factory):
    """Sentences of made-up words that share their characters, so that pairs of characters matter at some gaps."""
    draw = random.Random(0)
    letters = [chr(0x4E00 + number) for number in range(150)]
    words = ["".join(draw.choices(letters, k=draw.choice([1, 2, 2, 3]))) for _ in range(6000)]
    folder = tmp_path_factory.mktemp("language")
    for name in ("train", "test"):
        lines = (" ".join(draw.choices(words, [1 / rank for rank in range(5, 6005)], k=20)) for _ in range(3200))
        (folder / f"{name}.txt").write_text("\n".join(lines), "utf-8")
    return folder


def test_best_gets_one_that_changes_next_to_no_gap(train, language):
    job = "method=best", "method.retrain=false", "trainer.max_epochs=2", f"data.train={language / 'train.txt'}"
    folder = train(*job)
    fast, exact = read_model(folder)[0], read_model(train(*job, "method.cascade=false"))[0]
    assert fast.cascade and not exact.cascade
    assert np.array_equal(fast.weights, exact.weights)
    texts = (language / "test.txt").read_text("utf-8").replace(" ", "").split()
    text = Corpus.from_texts(texts)
    assert (fast.scores(text)[0] != exact.scores(text)[0]).any(1).mean() > 0.3
    changed = [np.mean(each.cuts(text) != exact.cuts(text)) for each in (fast, exact.without(fast.cascade.groups))]
    assert changed[0] < 1e-4 < changed[1] / 2
    check_contract(cws.load(folder), texts[:200])


def test_none_is_given_on_little_text_or_where_it_would_skip_little(train, language):
    model = read_model(train("trainer.max_epochs=1", f"data.train={language / 'train.txt'}"))[0]  # pairs decide all
    gold = Corpus.from_words(map(str.split, (language / "train.txt").read_text("utf-8").splitlines()))
    assert len(gold.chars) > 100_000
    assert cascade.with_cascade(model, gold) is model
    assert cascade.with_cascade(model, gold.select(np.arange(3))) is model
