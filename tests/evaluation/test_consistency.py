import numpy as np
import pytest

from cws.corpus.corpus import Corpus
from cws.corpus.formats.partial import parse_partial
from cws.corpus.tags import TagScheme, position_tags_of
from cws.evaluation.consistency import consistency, inconsistent


@pytest.mark.quick
def test_a_sentence_by_hand():
    (labels,) = parse_partial([(1, "他们都在[[北京]]玩\n")], "cws", "a")  # tags allowed: 2 4 4 2 1 1 1
    found = consistency(labels, Corpus.from_words([["他们", "都", "在北", "京", "玩"]]))  # 在, 北 and 京 are wrong
    assert found == pytest.approx(
        {
            "full_accuracy": 4 / 7,
            "label_accuracy": 2 / 5,
            "inconsistency_ratio": 3 / 7,
            "label_reduction": 13 / 28,
            "word_length": 7 / 5,
        }
    )


def test_agrees_with_the_lattice_masks():
    random, text = np.random.default_rng(0), Corpus.from_texts(["山" * length for length in range(1, 30)])
    labels, predicted = (
        text.with_cuts(np.where(text.cuts == 1, 1, random.integers(kinds, size=len(text.cuts))).astype(np.uint8))
        for kinds in (3, 2)
    )
    scheme = TagScheme.words()
    allowed = scheme.masks[scheme.mask_ids(labels.cuts)]
    kept = allowed[np.arange(len(allowed)), position_tags_of(predicted.cuts)]
    assert (inconsistent(labels, predicted) == ~kept).all()
    found = consistency(labels, predicted)
    assert found["label_accuracy"] == pytest.approx(kept[~allowed.all(1)].mean())
    assert found["label_reduction"] == pytest.approx(1 - allowed.mean())


def test_other_text_is_refused():
    with pytest.raises(ValueError, match="same sentences"):
        consistency(Corpus.from_texts(["山水"]), Corpus.from_words([["山", "河"]]))
