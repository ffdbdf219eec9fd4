import itertools
import random

import numpy as np
import pytest
from seqeval.metrics import classification_report
from seqeval.scheme import IOB2, IOBES

from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus
from cws.errors import InputError
from cws.evaluation.counts import CORRECT, COUNTS, GOLD, PREDICTED, count, count_by_sentence, scores
from cws.evaluation.significance import paired_bootstrap, z_test


def spans(sentences):
    ends = list(itertools.accumulate(len(word) for words in sentences for word in words))
    return dict(zip(itertools.pairwise([0, *ends]), itertools.chain(*sentences), strict=True))


def tags(sentences):
    return "".join("S" if len(word) == 1 else "B" + "I" * (len(word) - 2) + "E" for word in itertools.chain(*sentences))


@pytest.mark.quick
def test_against_sets_of_spans():
    generator = random.Random(0)
    texts = ["".join(generator.choices("山水", k=generator.randint(0, 12))) for _ in range(200)]
    gold, predicted = (["".join(c + generator.choice(["", " "]) for c in text).split() for text in texts] for _ in "gp")
    vocabulary = {"山", "山水", "水水"}
    wanted, found = spans(gold), spans(predicted)
    correct = wanted.keys() & found.keys()
    unknown = {span for span, word in wanted.items() if word not in vocabulary}
    pair = Corpus.from_words(gold), Corpus.from_words(predicted)
    assert scores(count(*pair, vocabulary)) == pytest.approx(
        {
            "precision": len(correct) / len(found),
            "recall": len(correct) / len(wanted),
            "f1": 2 / (len(found) / len(correct) + len(wanted) / len(correct)),
            "oov_rate": len(unknown) / len(wanted),
            "oov_recall": len(unknown & correct) / len(unknown),
            "iv_recall": len(correct - unknown) / (len(wanted) - len(unknown)),
            "tag_accuracy": np.mean([a == b for a, b in zip(tags(gold), tags(predicted), strict=True)]),
        }
    )
    alone = [count(*(corpus.select([index]) for corpus in pair), vocabulary) for index in range(len(texts))]
    assert np.array_equal(count_by_sentence(*pair, vocabulary), alone)


def test_nothing_to_divide_by():
    empty = Corpus.from_words([])
    assert scores(count(empty, empty)) == {"precision": 0, "recall": 0, "f1": 0, "tag_accuracy": 0}


def test_joint_scores(file):
    result = scores(count(read_corpus(file("我/r 喝/v 绿茶/n")), read_corpus(file("我/r 喝/n 绿/a 茶/n"))))
    assert (result["f1"], result["joint_precision"], result["joint_recall"]) == (4 / 7, 1 / 4, 1 / 3)


@pytest.mark.parametrize(("scheme", "letters"), [(IOB2, "BI"), (IOBES, "BIES")])
def test_entities_agree_with_strict_seqeval(file, scheme, letters):
    generator = random.Random(0)
    names = ["O", *(f"{letter}-{kind}" for letter in letters for kind in ("PER", "LOC"))]
    gold = [generator.choices(names, k=generator.randint(1, 12)) for _ in range(400)]
    predicted = [[generator.choice(names) if generator.random() < 0.2 else tag for tag in row] for row in gold]
    pair = [
        read_corpus(file("\n".join("".join(f"字 {tag}\n" for tag in row) for row in rows)))
        for rows in (gold, predicted)
    ]
    ours = scores(count(*pair))
    peer = classification_report(gold, predicted, mode="strict", scheme=scheme, output_dict=True)["micro avg"]
    assert [ours["precision"], ours["recall"], ours["f1"]] == pytest.approx(
        [peer["precision"], peer["recall"], peer["f1-score"]]
    )
    with pytest.raises(InputError, match="against entities"):
        count(pair[0], pair[1].with_cuts(pair[1].cuts))


def counts_of(correct, words):
    counts = np.zeros((len(correct), COUNTS), np.int64)
    counts[:, CORRECT], counts[:, GOLD], counts[:, PREDICTED] = correct, words, words
    return counts


@pytest.mark.quick
def test_z_test_by_hand():
    # 0.1 / sqrt((0.9 * 0.1 + 0.8 * 0.2) / 100) = 2
    assert z_test(counts_of([90], 100), counts_of([80], 100)) == pytest.approx({"z": 2, "p": 0.0455}, abs=1e-4)
    assert z_test(counts_of([5], 5), counts_of([5], 5)) == {"z": 0, "p": 1}


def test_bootstrap_against_every_resample():
    first, second = np.array([9, 7, 10, 4, 8]), np.array([7, 8, 6, 4, 7])
    gains = first - second
    sums = np.array([sum(draw) for draw in itertools.product(gains, repeat=5)])
    result = paired_bootstrap(counts_of(first, 10), counts_of(second, 10), resamples=10_000)
    assert result["p"] == pytest.approx(np.mean(abs(sums - gains.sum()) >= gains.sum()), abs=0.015)
    assert [result["low"], result["high"]] == pytest.approx(np.quantile(sums / 50, [0.025, 0.975]), abs=0.021)
    assert paired_bootstrap(counts_of(first, 10), counts_of(first, 10)) == {"low": 0, "high": 0, "p": 1}
