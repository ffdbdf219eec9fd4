from collections import Counter
from itertools import product

import numpy as np
import pytest

from cws.corpus.corpus import Corpus
from cws.kernels import semimarkov
from cws.kernels.semimarkov.lattice import candidates
from cws.lm import hyperparameters, spelling, words
from cws.lm.limits import LengthPredictor
from cws.lm.npylm import NPYLM, Sentences
from cws.lm.seating import ABSENT, BIGRAM, CHARACTER, CHARACTER_ROOT, UNIGRAM, WORD_ROOT, find, insert, seat
from cws.lm.symbols import to_symbols
from cws.text.alphabet import make_alphabet

COUNTS = ("customers", "tables", "all_customers", "all_tables", "stops", "passes", "labelled")


def text_of(sentences):
    corpus = Corpus.from_words(sentences)
    return Sentences(to_symbols(corpus.chars, make_alphabet()), corpus.offsets, corpus.cuts)


def babble(count, seed=0, letters="山水a"):
    random = np.random.default_rng(seed)
    lexicon = ["".join(random.choice(list(letters), random.integers(1, 4))) for _ in range(40)]
    return [[lexicon[rank % 40] for rank in random.zipf(1.5, random.integers(1, 7))] for _ in range(count)]


def trained(sentences, order=3):
    text = text_of(sentences)
    model = NPYLM.empty(text.symbols, order)
    model.add(text)
    return model


def record(model, word):
    key = np.uint64(words.word_key(text_of([[word] if word else []]).symbols))
    return model.seating.records[find(model.seating.slots, model.seating.records, key)]


def spellings(letters, longest):
    return ["".join(word) for size in range(1, longest + 1) for word in product(letters, repeat=size)]


@pytest.mark.quick
@pytest.mark.parametrize("order", [1, 2, 4])
def test_each_next_symbol_sums_to_one(order):
    model = trained(babble(100), order)
    model.resample()
    for prefix in ("", "山", "a水", "水水山a山"):
        total = 0.0
        for word in (prefix, *(prefix + letter for letter in "山水a")):
            symbols = text_of([[word] if word else []]).symbols
            total += spelling.symbol_probability(model.seating, model.spelling, symbols, len(prefix))
        assert total == pytest.approx(1)


@pytest.mark.parametrize("corrected", [False, True])
def test_each_next_word_sums_to_one(corrected):
    model = trained([["山"], ["山", "水山"], ["水", "山"], ["山水", "山", "水"]] * 2, order=2)
    model.seating.strengths[:CHARACTER] = 50  # so that most of the mass is on words never seen
    if corrected:
        model.spelling.corrections[:] = trained_corrections(model)
    lexicon = spellings("山水", 13)
    for previous in ("山", "水水水"):
        # A longer sentence gives the edge from the previous word to each word, free of the sentence's end.
        text = text_of([[previous, word, "山"] for word in lexicon] + [[previous]])
        lattice = candidates(text.offsets, text.cuts, np.ones(len(text.cuts), np.uint8), np.empty((0, 0), np.uint8))
        scores = model.score(text.symbols, lattice)
        following, ending = np.exp(scores[1:-1:3]).sum(), np.exp(scores[-1] - scores[0])
        assert following + ending == pytest.approx(1, abs=0.01 if corrected else 0.002)


def trained_corrections(model):
    copy = NPYLM.restore(model.snapshot())
    copy.resample()
    model.seating.discounts[CHARACTER:] = copy.seating.discounts[CHARACTER:]
    model.seating.strengths[CHARACTER:] = copy.seating.strengths[CHARACTER:]
    assert np.abs(copy.spelling.corrections).max() > 0.5
    return copy.spelling.corrections


def test_each_type_of_word_has_its_own_poisson_length():
    random = np.random.default_rng(0)
    sizes = 1 + random.poisson([1, 4], (400, 2))
    model = trained(
        [
            ["".join(random.choice(list(letters), size))]
            for row in sizes
            for letters, size in zip(("山水", "ab"), row, strict=True)
        ]
    )
    model.resample()
    records = model.seating.records
    for letters in ("山水", "ab"):
        known = records[(records["level"] == UNIGRAM) & (records["scripts"] == record(model, letters)["scripts"])]
        rate, masses = np.average(known["length"] - 1, weights=known["tables"]), np.zeros(7)
        for word in spellings(letters, 7):
            masses[len(word) - 1] += np.exp(
                spelling.log_probability(model.seating, model.spelling, text_of([[word]]).symbols)
            )
        assert masses[1:] / masses[:-1] * np.arange(1, 7) == pytest.approx(rate, rel=0.3)


@pytest.mark.quick
@pytest.mark.parametrize("order", [1, 3, 6])
def test_the_lattice_agrees_with_spelling_one_word_at_a_time(order):
    model = trained(babble(200), order)
    model.resample()
    for word in ("山", "山水a", "aa水山山水水a山a", "新", "水" * 400):
        text = text_of([[word]])
        seating, expected, previous = model.seating, 0.0, ""
        for each in (word, ""):
            symbols = text.symbols[: len(each)]
            log_probability = spelling.log_probability(seating, model.spelling, symbols)
            keys = [np.uint64(words.word_key(text.symbols[: len(part)])) for part in (previous, each)]
            pair = seating.records[find(seating.slots, seating.records, np.uint64(words.bigram_key(*keys)))]
            levels = (UNIGRAM, record(model, each), seating.records[WORD_ROOT]), (BIGRAM, pair, record(model, previous))
            for level, dish, host in levels:
                discount, strength = seating.discounts[level], seating.strengths[level]
                log_probability += np.log(strength + discount * host["all_tables"])
                if dish["customers"]:
                    log_probability = np.logaddexp(
                        log_probability, np.log(dish["customers"] - discount * dish["tables"])
                    )
                log_probability -= np.log(strength + host["all_customers"])
            expected, previous = expected + log_probability, each
        assert model.log_probability(text) == pytest.approx(expected)


def test_a_path_scores_the_same_in_a_full_lattice():
    model, text = trained(babble(200)), text_of([*babble(20, seed=1), []])
    limits = np.full(len(text.cuts), 5, np.uint8)
    lattice = candidates(text.offsets, np.full_like(text.cuts, 2), limits, np.empty((0, 0), np.uint8))
    totals = semimarkov.path_scores(lattice, model.score(text.symbols, lattice), text.cuts)
    assert totals.sum() == pytest.approx(model.log_probability(text))


@pytest.mark.quick
def test_tables_send_their_proxies_up_and_removal_restores_every_count():
    sentences = babble(300)
    model, extra = trained(sentences), text_of(babble(300, seed=1))

    def observed():
        live = model.snapshot()["records"].view(model.seating.records.dtype)
        return {each["key"]: each["customers"] for each in live[live["level"] == BIGRAM] if each["customers"]}

    before = observed()
    model.add(extra, labelled=True)
    records, bins = model.seating.records, model.seating.bins
    for word, count in Counter(word for sentence in sentences + babble(300, seed=1) for word in sentence).items():
        assert record(model, word)["all_customers"] == count
    bigrams, unigrams = (records[records["level"] == level] for level in (BIGRAM, UNIGRAM))
    assert bigrams["tables"].sum() == unigrams["customers"].sum() == records[WORD_ROOT]["all_customers"]
    assert (unigrams["tables"] * (unigrams["length"] + 1)).sum() == records["stops"].sum()
    assert unigrams["tables"].sum() < unigrams["customers"].sum() < bigrams["customers"].sum()
    crowded = bins[bins["level"] == BIGRAM]
    assert ((crowded["value"] - 1) * crowded["count"]).sum() == (bigrams["customers"] - bigrams["tables"]).sum()

    model.remove(extra, labelled=True)
    assert observed() == before and not model.seating.records["labelled"].any()
    model.remove(text_of(sentences))
    assert not any(model.seating.records[name].any() for name in (*COUNTS, "bins"))
    assert not model.seating.bins["count"].any()
    assert len(model.state()["records"]["key"]) == CHARACTER_ROOT + 1


def test_seating_follows_the_pitman_yor_process_and_its_parameters_are_recovered():
    model, discount, strength, customers, restaurants = trained([["山"]]), 0.6, 5.0, 200, 60
    model.reserve(2000)
    seating = model.seating
    seating.discounts[BIGRAM], seating.strengths[BIGRAM] = discount, strength
    hosts = [insert(seating, np.uint64(2 * number + 1), UNIGRAM) for number in range(restaurants)]
    for number, host in enumerate(hosts):
        dish = insert(seating, np.uint64(2 * number + 2), BIGRAM)
        assert dish != ABSENT
        for _ in range(customers):
            seat(seating, dish, host, 1.0)
    growth = np.prod((strength + discount + np.arange(customers)) / (strength + np.arange(customers)))
    assert seating.records["all_tables"][hosts].mean() == pytest.approx(strength / discount * (growth - 1), rel=0.08)

    seating.discounts[BIGRAM], seating.strengths[BIGRAM] = 0.1, 50
    random, draws = np.random.default_rng(0), []
    for _ in range(300):
        hyperparameters.resample(seating, random)
        draws.append((seating.discounts[BIGRAM], seating.strengths[BIGRAM]))
    assert np.mean(draws[100:], axis=0).tolist() == [
        pytest.approx(discount, abs=0.04),
        pytest.approx(strength, abs=1.3),
    ]


def test_an_exported_model_scores_the_same_but_cannot_learn():
    model, text = trained(babble(100)), text_of(babble(10, seed=1))
    model.resample()
    exported = NPYLM(**model.state())
    assert exported.log_probability(text) == model.log_probability(text)
    with pytest.raises(ValueError, match="cannot learn"):
        exported.add(text)


def test_the_length_predictor_allows_long_words_only_where_they_occur():
    random = np.random.default_rng(0)

    def sentence():
        long = "".join(random.choice(list("アイウエオカキクケコ"), random.integers(6, 13)))
        return [long, "の", "".join(random.choice(list("山水日月"), random.integers(1, 3))), "だ"]

    gold, new = text_of([sentence() for _ in range(500)]), text_of([sentence() for _ in range(100)])
    limits = LengthPredictor.fit(gold, 0.995, 24)(new.symbols, new.offsets)[new.cuts == 1]
    assert (limits >= np.diff(np.flatnonzero(new.cuts), prepend=-1)).mean() > 0.98
    assert limits[0::4].mean() > 8 and limits[1::2].max() <= 2 and limits[2::4].max() <= 4
