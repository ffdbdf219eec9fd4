import itertools

import numpy as np
import pytest
import torch

from cws import InputError
from cws.data import Corpus, Part, SegmentationDataModule
from cws.models import DistilledTagger, Opinion, Tagger

GOLD = [["我们", "喜欢", "绿茶"], ["茶"], ["他", "去", "图书馆", "看", "书"]]
TAUGHT = Corpus.from_words([["山", "高水", "长"], ["看茶"]])


def scrambled(model):
    torch.manual_seed(0)
    with torch.no_grad():
        for each in model.parameters():
            each.normal_()
    return model


def tags_of(cuts):
    """B, S, I and E, from the gaps after each character."""
    return [2 * (not before) + after for before, after in zip([1, *cuts], cuts, strict=False)]


@pytest.mark.parametrize("pairs", [[], ["c[0]"]])
def test_a_teacher_with_no_doubt_gives_the_usual_loss(pairs):
    data = SegmentationDataModule(GOLD, GOLD, features={"pair_templates": pairs})
    plain, student = scrambled(Tagger(data)), scrambled(DistilledTagger(data))
    found, expected = (each.loss(each.featurizer.batch(each.training_set.examples)) for each in (student, plain))
    torch.testing.assert_close(found, expected, atol=1e-4, rtol=1e-5)


def test_the_loss_is_the_cross_entropy_over_every_segmentation():
    """This teacher's gaps form a Markov chain, for which the loss is exact."""
    random, data = np.random.default_rng(0), SegmentationDataModule(GOLD, GOLD)
    teachers, marginals = [], []
    for length in TAUGHT.lengths:
        paths = np.array([tags_of([*cuts, 1]) for cuts in itertools.product((0, 1), repeat=length - 1)])
        chances = np.exp(random.normal(size=(length, 4))[np.arange(length), paths].sum(1))
        teachers.append((paths, chances / chances.sum()))
        marginals.append(np.einsum("p,ptk->tk", teachers[-1][1], np.eye(4)[paths]))
    data = SegmentationDataModule.like(data, [Part(data.train), Part(TAUGHT)])
    student = scrambled(DistilledTagger(data, marginals=np.concatenate(marginals), margin=0))
    batch = student.featurizer.batch(student.training_set.examples, np.array([4, 0, 3]))
    losses, emissions = student.loss(batch).detach(), student(batch).detach()
    for row, (paths, chances) in zip((2, 0), teachers, strict=True):
        scores = emissions[row, : paths.shape[1]].expand(len(paths), -1, -1)
        each = student.crf.loss(scores, torch.from_numpy(paths)).detach().numpy()
        assert float(losses[row]) == pytest.approx(chances @ each, abs=1e-4)


def test_open_gaps_and_marginals_of_other_text_are_refused():
    data = SegmentationDataModule(GOLD, GOLD)
    with pytest.raises(InputError, match="whole segmentations"):
        DistilledTagger(SegmentationDataModule.like(data, [Part(data.train), Part(TAUGHT.unlabelled())]))
    with pytest.raises(InputError, match="four probabilities for each character"):
        DistilledTagger(data, marginals=np.ones((2, 4)))


def test_an_opinion_gives_its_best_words_and_leaves_its_doubts_open():
    text = Corpus.from_texts(["山高水 长"])
    one, other = (Opinion(text, np.eye(4, dtype=np.float32)[tags_of(cuts)]) for cuts in ([0, 1, 1, 1], [0, 0, 1, 1]))
    assert one.blended(other, 0.3).best().words() == ["山高", "水", "长"]
    assert one.blended(other, 0.7).best().words() == ["山高水", "长"]
    assert one.blended(other, 0.3).sure(0.8).cuts.tolist() == [0, 2, 1, 1]
    assert one.blended(other, 0.1).sure(0.8).cuts.tolist() == [0, 1, 1, 1]
