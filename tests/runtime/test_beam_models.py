"""The perceptron and the joint model, against enumeration with features written out as strings."""

import itertools
from collections import Counter
from functools import cache

import numpy as np
import pytest

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme, position_tags_of
from cws.features.lexicon import WordList
from cws.kernels.beam.word_features import KEYS_PER_CHARACTER, differing_keys
from cws.optim.averaging import AveragedPerceptron
from cws.runtime.models.base import ChainModel
from cws.runtime.models.perceptron import Joint, Perceptron
from cws.text.alphabet import make_alphabet
from cws.text.codes import CUT, JOIN, OPEN

ALPHABET = make_alphabet()
LISTED = ["山水", "山", "水长高"]
LEXICON = WordList.of(LISTED, ALPHABET)


def paper_features(words):
    """Zhang and Clark's templates by their numbers, with the empty word outside the sentence."""
    found = []
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        length = min(len(word), 16)
        found += [(1, word), (2, before, word), (9, word, after[:1]), (10, before[-1:], word)]
        found += [(3, word)] if length == 1 else [(4, word[0], length), (5, word[-1], length), (8, word[0], word[-1])]
        found += [(6, word[-1], after[0])] if after else []
        found += [(7, *pair) for pair in itertools.pairwise(word)]
        found += [(11, word[0], after[:1]), (12, before[-1:], word[-1])]
        found += [(13, before, length), (14, min(len(before), 16), word)]
        found += [("listed", length)] if word in LISTED else []
    return Counter(found)


def keys_of(sentence):
    room = KEYS_PER_CHARACTER * len(sentence.chars)
    keys, counts, unlike = np.empty(room, np.uint64), np.empty(room, np.int8), np.full_like(sentence.cuts, OPEN)
    found = differing_keys(sentence.chars, sentence.cuts, unlike, LEXICON.trie, keys, counts)
    return Counter(keys[:found][counts[:found] > 0].tolist())


def segmentations(sentence):
    choices = [(JOIN, CUT) if gap == OPEN else (gap,) for gap in sentence.cuts]
    return [sentence.with_cuts(np.array(cuts, np.uint8)) for cuts in itertools.product(*choices)]


def random_sentence(random, longest=8, known=0.2):
    sentence = Corpus.from_texts(["".join(random.choice(list("山高水长"), random.integers(1, longest + 1)))])
    fixed = np.flatnonzero(random.random(len(sentence.chars) - 1) < known)
    sentence.cuts[fixed] = random.integers(0, 2, len(fixed))
    return sentence


def random_weights(random, sentences):
    keys = sorted({key for each in sentences for cut in segmentations(each.unlabelled()) for key in keys_of(cut)})
    return dict(zip(keys, (random.integers(-4000, 4000, len(keys)) / 256).tolist(), strict=True))


def model_of(weights, beam=64):
    keys, values = np.array(list(weights), np.uint64), np.array(list(weights.values()), np.float32)
    return Perceptron(ALPHABET, keys, values, beam, LEXICON, temperature=30.0)


def score(weights, sentence):
    return sum(weights.get(key, 0) * count for key, count in keys_of(sentence).items())


class RandomChain(ChainModel):
    alphabet, scheme, temperature = ALPHABET, TagScheme.words(), 2.0

    def __init__(self, varying):
        self.varying = varying

    def state(self):
        return {}

    def scores(self, corpus):
        random, chars = np.random.default_rng(corpus.chars), len(corpus.chars)
        shapes = (chars, 4), (chars if self.varying else 1, 4, 4), 4, 4
        return tuple(3 * random.standard_normal(shape, np.float32) for shape in shapes)

    def score(self, sentence):
        emissions, transitions, start, end = self.scores(sentence)
        tags = position_tags_of(sentence.cuts)
        moves = sum(transitions[i * self.varying, tags[i - 1], tags[i]] for i in range(1, len(tags)))
        return start[tags[0]] + emissions[np.arange(len(tags)), tags].sum() + moves + end[tags[-1]]


@cache
def case(seed):
    random = np.random.default_rng(seed)
    sentence = random_sentence(random)
    return sentence, random_weights(random, [sentence])


def assert_distribution(model, sentence, candidates, scores):
    probabilities = np.exp(scores - np.logaddexp.reduce(scores))
    cuts = np.array([each.cuts for each in candidates])
    listed = model.nbest(sentence, 200)
    assert model.decode(sentence).cuts.tolist() == listed[0][0].tolist()
    assert [p for _, p in listed] == pytest.approx(sorted(probabilities, reverse=True), abs=1e-5)
    expected = dict(zip(map(bytes, cuts), probabilities, strict=True))
    assert {bytes(each): p for each, p in listed} == pytest.approx(expected, abs=1e-5)
    assert [p for _, p in model.nbest(sentence, 3)] == [p for _, p in listed[:3]]
    assert model.boundary_probs(sentence) == pytest.approx(probabilities @ cuts, abs=1e-5)


def test_keys_are_the_papers_features():
    """Two sets of features are the same but for their names if all their dot products are."""
    random = np.random.default_rng(0)
    sentences = [random_sentence(random, 12, known=1) for _ in range(60)]
    sentences += [Corpus.from_words([["山" * length, "水"]]) for length in (15, 16, 17)]
    both = [(keys_of(each), paper_features(each.words())) for each in sentences]
    for (keys, strings), (other_keys, other_strings) in itertools.combinations_with_replacement(both, 2):
        assert sum(keys[k] * other_keys[k] for k in keys) == sum(strings[k] * other_strings[k] for k in strings)


@pytest.mark.parametrize("seed", range(20))
def test_a_wide_beam_is_exact(seed):
    sentence, weights = case(seed)
    candidates = segmentations(sentence)
    scores = np.array([score(weights, each) for each in candidates])
    assert_distribution(model_of(weights), sentence, candidates, scores / 30)


@pytest.mark.parametrize("seed", range(20))
def test_the_joint_model_interpolates_log_probabilities(seed):
    (sentence, weights), chain, alpha = case(seed), RandomChain(seed % 2), [0, 0.3, 0.6, 0.9, 1][seed % 5]
    candidates = segmentations(sentence)
    scores = np.array([alpha * chain.score(each) / 2 + (1 - alpha) * score(weights, each) / 30 for each in candidates])
    assert_distribution(Joint(chain, model_of(weights), alpha, 1.5), sentence, candidates, scores / 1.5)


@pytest.mark.parametrize("seed", range(20))
def test_a_narrow_beam_is_a_distribution_over_what_it_kept(seed):
    sentence, weights = case(seed)
    model = model_of(weights, beam=1 + seed % 4)
    kept = [sentence.with_cuts(cuts) for cuts, _ in model.nbest(sentence, 200)]
    assert {bytes(each.cuts) for each in kept} <= {bytes(each.cuts) for each in segmentations(sentence)}
    assert_distribution(model, sentence, kept, np.array([score(weights, each) for each in kept]) / 30)


def test_with_alpha_one_any_beam_finds_the_viterbi_path():
    random = np.random.default_rng(0)
    corpus, chain = Corpus.concatenate([random_sentence(random, 80) for _ in range(20)]), RandomChain(True)
    assert np.array_equal(Joint(chain, model_of({}, beam=1), 1).decode(corpus).cuts, chain.decode(corpus).cuts)


def test_sentences_of_a_batch_are_independent_and_may_be_empty():
    model, empty = model_of(case(0)[1], beam=3), Corpus.from_texts([""])
    parts = [empty, *(case(seed)[0] for seed in range(6)), empty, case(0)[0], empty]
    batch = Corpus.concatenate(parts)
    assert model.decode(batch).cuts.tolist() == [cut for part in parts for cut in model.decode(part).cuts]
    assert model.boundary_probs(batch).tolist() == [p for part in parts for p in model.boundary_probs(part)]
    for each in (model, Joint(RandomChain(False), model, 0.5)):
        assert len(each.decode(Corpus.from_texts([]))) == len(each.boundary_probs(empty)) == 0


def test_a_joined_stretch_may_be_any_length():
    corpus = Corpus.from_texts(["山高水长" * 2000])
    corpus.cuts[10:7000] = JOIN
    model = model_of(case(0)[1], beam=2)
    assert not model.decode(corpus).cuts[10:7000].any()
    assert not model.boundary_probs(corpus)[10:7000].any()


def test_ties_do_not_part_nbest_from_decode():
    model, sentence = model_of({}, beam=8), Corpus.from_texts(["大学生"])
    assert_distribution(model, sentence, segmentations(sentence), np.zeros(4))


@pytest.mark.parametrize(("known", "margin"), [(1, 0), (1, 20), (0.5, 0), (0.5, 20)])
def test_averaging_matches_a_naive_perceptron(known, margin):
    random = np.random.default_rng(1)
    sentences = [random_sentence(random, 6, known) for _ in range(12)]
    weights = random_weights(random, sentences)  # a start that leaves no ties
    learner, order = AveragedPerceptron(model_of(weights), margin), random.integers(0, len(sentences), 40)
    wrong = sum(learner.learn(Corpus.concatenate(sentences), half) for half in np.split(order, 2))

    totals, expected_wrong = dict.fromkeys(weights, 0.0), 0
    for sentence in (sentences[number] for number in order):
        rivals = segmentations(sentence.unlabelled())
        errors = [((each.cuts != sentence.cuts) & (sentence.cuts != OPEN)).sum() for each in rivals]
        scores = np.array([score(weights, each) for each in rivals])
        guess, target = np.argmax(scores + margin * np.array(errors)), np.argmax(np.where(errors, -np.inf, scores))
        expected_wrong += errors[guess]
        for sign, chosen in ((1, target), (-1, guess)):
            for key, count in keys_of(rivals[chosen]).items():
                weights[key] += sign * count
        for key, weight in weights.items():
            totals[key] += weight / len(order)

    mean = learner.mean()
    found = dict.fromkeys(totals, 0.0) | dict(zip(mean.keys.tolist(), mean.weights.tolist(), strict=True))
    assert wrong == expected_wrong > 0
    assert {key: found[key] for key in totals} == pytest.approx(totals, abs=1 / 500)
    assert not any(found[key] for key in found.keys() - totals.keys())


def test_the_search_sees_every_feature_that_training_adds():
    """It skips the features of a word with no key of its own. The table also grows here."""
    random = np.random.default_rng(2)
    corpus = Corpus.concatenate([random_sentence(random, 40, known=1) for _ in range(150)])
    learner = AveragedPerceptron(model_of({}), 4)
    learner.learn(corpus, np.arange(len(corpus)))
    model = learner.mean()
    weights = dict(zip(model.keys.tolist(), model.weights.tolist(), strict=True))
    assert len(weights) > 4096
    for sentence in (case(seed)[0] for seed in range(10)):
        candidates = segmentations(sentence)
        assert_distribution(model, sentence, candidates, np.array([score(weights, each) for each in candidates]) / 30)


def test_malformed_parts_are_refused():
    with pytest.raises(ValueError, match="do not fit"):
        Perceptron(ALPHABET, np.zeros(2, np.uint64), np.zeros(3, np.float32), 8)
    with pytest.raises(ValueError, match="beam"):
        model_of({}, beam=65)
    with pytest.raises(ValueError, match="alpha"):
        Joint(RandomChain(False), model_of({}), 1.5)
