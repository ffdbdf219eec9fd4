"""The C extension against sums taken template by template, and against the numba path that stands in for it."""

import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cws
from cws.corpus.corpus import Corpus, running_offsets
from cws.corpus.tags import TagScheme
from cws.features.vocabulary import Vocabulary
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.engine import native, routines
from cws.runtime.engine.linear import Scorer
from cws.runtime.models.base import ChainModel
from cws.runtime.models.cascade import Cascade
from cws.runtime.models.linear import LinearModel
from cws.text.codes import to_codes
from cws.text.shapes import RULES, Shapes
from tests.runtime.contract import check_contract, needs_extension, random_texts
from tests.runtime.random_models import (
    ALPHABET,
    everyday_texts,
    some_corpus,
    some_model,
    some_texts,
    with_entries,
    with_pairs,
)
from tests.support.stored import MODELS, STORED, check

BEST = STORED / "v1" / "models" / "best"

pytestmark = needs_extension


def by_templates(model, corpus):
    margin = model.vocabulary.margin
    padded = model.columns.padded(corpus, margin)
    rows, places = model.vocabulary.rows(padded), np.flatnonzero(padded[0])
    return sum(
        model.weights[rows[places + shift, number] + slot]
        for number, group in enumerate(model.vocabulary.groups)
        for slot, shift in enumerate(group.shifts)
    )


@pytest.mark.parametrize("seed", range(24))
def test_scores_are_the_templates_sums_and_the_path_is_the_lattices(seed):
    draw = random.Random(seed)
    model, corpus = some_model(draw, [(), (), ("n", "v"), ("a", "b", "c", "d")][seed % 4]), some_corpus(draw)
    assert np.array_equal(model.scores(corpus)[0], by_templates(model, corpus))
    found, wanted = model.decode(corpus), ChainModel.decode(model, corpus)
    assert np.array_equal(found.cuts, wanted.cuts)
    assert np.array_equal(found.labels, wanted.labels)


@pytest.mark.parametrize("seed", range(9))
def test_every_kind_of_weight_is_summed_and_decoded_as_in_training(seed, monkeypatch):
    draw = random.Random(seed)
    model, corpus = some_model(draw, ("n", "v") if seed == 3 else ()), some_corpus(draw)
    model = [with_pairs(draw, model), with_entries(model, "abcde"), model][seed % 3]
    scores, decoded = model.scores(corpus), model.decode(corpus)
    monkeypatch.setattr(native, "extension", None)
    fallback = type(model)(**model.state())
    assert all(map(np.array_equal, fallback.scores(corpus), scores))
    assert np.array_equal(fallback.decode(corpus).cuts, decoded.cuts)
    assert np.array_equal(fallback.decode(corpus).labels, decoded.labels)


@pytest.mark.parametrize("labels", [(), ("n", "v")])
def test_templates_that_are_seldom_hit_add_up_in_the_same_order(labels, monkeypatch):
    draw = random.Random(0)
    columns, corpus = some_model(draw).columns, some_corpus(draw)
    ngrams = [" ".join(f"c[{i}]" for i in range(size)) + f" t[0] @ {1 - size}..0" for size in range(2, 9)]
    empty = Vocabulary.of(["c[0] @ -1..1", *ngrams], list(columns.sizes))
    known = Corpus.from_texts([text[:9] for text in corpus.texts()] + [text[-9:] for text in corpus.texts()])
    vocabulary = empty.grown([columns.padded(known, empty.margin)])
    scheme = TagScheme.words(labels)
    weights = np.random.default_rng(0).normal(size=(vocabulary.size, len(scheme))).astype(np.float32)
    weights[: 2 * vocabulary.margin + 1] = 0
    model = LinearModel(scheme, columns, vocabulary, weights, np.zeros((len(scheme) + 2, len(scheme))))
    scores = model.scores(corpus)[0]
    assert scores == pytest.approx(by_templates(model, corpus), abs=1e-4)
    monkeypatch.setattr("cws.runtime.engine.sums._MAX_FILTERED", -1)
    assert np.array_equal(model.but().scores(corpus)[0], scores)
    monkeypatch.undo()
    shifted = model.but(weights=weights + 1)  # Now an unknown key has weights too, and cannot be skipped.
    assert shifted.scores(corpus)[0] == pytest.approx(by_templates(shifted, corpus), abs=1e-3)


def test_each_column_of_words_and_idioms_is_that_of_training():
    draw = random.Random(0)
    columns, corpus = some_model(draw).columns, some_corpus(draw)
    (words,) = (source for source in columns.sources if source.kind == "words")
    text = Corpus.from_texts(
        [*corpus.texts(), "".join(draw.choices(words.words.lines.tobytes().decode().split(), k=3000))]
    )
    padded = columns.padded(text, 2)
    for name in (*words.sizes, "idiom"):
        vocabulary = Vocabulary.of([f"{name}[0]"], list(columns.sizes)).grown([padded])
        values = np.append(np.zeros(5), vocabulary.keys[0])[:, None].astype(np.float32)
        expected = padded[list(columns.sizes).index(name), padded[0] != 0]
        assert expected.any()
        assert np.array_equal(Scorer.of(columns, vocabulary, values).scores(text)[:, 0], expected)


@pytest.mark.parametrize("seed", range(12))
def test_a_cascade_adds_the_deferred_groups_where_numpy_does(seed, monkeypatch):
    draw = random.Random(seed)
    whole, corpus = some_model(draw), some_corpus(draw)
    groups = range(len(whole.vocabulary.groups))
    deferred = draw.sample(groups, draw.randint(1, len(groups) - 1))
    state = whole.state() | {"cascade": Cascade(deferred, 2.0)}
    found, cuts = LinearModel(**state).scores(corpus)[0], LinearModel(**state).cuts(corpus)
    first_stage, both = by_templates(whole.without(deferred), corpus), by_templates(whole, corpus)
    assert ((found == first_stage).all(1) | (found == both).all(1)).all()
    assert not np.array_equal(found, first_stage)
    assert np.array_equal(LinearModel(**whole.state(), cascade=Cascade(deferred, 1e9)).cuts(corpus), whole.cuts(corpus))
    monkeypatch.setattr(native, "extension", None)
    assert np.array_equal(LinearModel(**state).scores(corpus)[0], found)
    assert np.array_equal(LinearModel(**state).cuts(corpus), cuts)


@pytest.mark.parametrize("on", [False, True])
def test_constraints_are_numbas(on, monkeypatch):
    texts = [*random_texts(5, 4000), "1,250.5 1，250 １，２５０ 3.", "각각 क्षि a\u1cf5क \u1100\u1cf6 🇨🇳🇯🇵🇨"]
    constraints = Constraints(ALPHABET, Rules(on, on, on))
    found = constraints(texts)
    monkeypatch.setattr(native, "extension", None)
    for name in ("chars", "offsets", "cuts"):
        assert np.array_equal(getattr(found, name), getattr(constraints(texts), name))


@pytest.mark.parametrize("names", [RULES, *([name] for name in RULES)])
def test_the_rules_of_shape_are_the_regular_expressions(names):
    draw = random.Random(len(names[0]))
    texts = [*everyday_texts(draw, 4000 * len(names)), *random_texts(6, 200), "9:00-17:30:", "1:02:03-4:05"]
    shapes = Shapes(ALPHABET, names, latin=len(names) > 1)
    offsets = running_offsets(list(map(len, texts)))
    assert np.array_equal(routines.shape_gaps(shapes, texts, to_codes("".join(texts)), offsets), shapes(texts))


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize(("mode", "keep"), [(None, None), ("force", None), ("force", "Z#"), ("prefer", "Z#")])
def test_a_short_text_is_cut_in_one_call_as_in_general(rules, mode, keep):
    draw = random.Random(1)
    texts = [*everyday_texts(draw, 600), *random_texts(3, 200), "山水" * 512, "山水" * 513]
    entries = [word for text in everyday_texts(draw, 150) for word in text[:4].split() if len(word) > 1]
    options = {"user_dict": [*entries, ("山山", 0)], "dict_mode": mode, "ignore_case": True, "keep": keep}
    switches = dict.fromkeys(Rules().state(), rules)
    segmenter = cws.load(BEST, **switches, **(options if mode else {}))
    found = list(map(segmenter.decoder.cutter.cut, texts))
    expected = segmenter.decoder.words_in_general(texts)
    assert sum(words is not None for words in found) > 200
    assert found[-1] is None
    assert all(words in (None, wanted) for words, wanted in zip(found, expected, strict=True))
    assert segmenter.cut_batch(texts) == expected


@pytest.mark.parametrize(("seed", "temperature"), [(0, 1.0), (1, 3.0), (2, 0.001)])
def test_probabilities_are_the_lattices_even_where_they_underflow(seed, temperature):
    draw = random.Random(seed)
    model, corpus = some_model(draw).but(temperature=temperature), some_corpus(draw)
    assert (model._engine.boundary_probs(corpus, temperature) is None) == (temperature < 1)
    assert model.boundary_probs(corpus) == pytest.approx(ChainModel.boundary_probs(model, corpus), abs=1e-4)


@pytest.mark.parametrize("mode", ["force", "prefer"])
def test_words_under_a_dictionary_are_numbas(mode, monkeypatch):
    draw = random.Random(0)
    entries = ["".join(draw.choices("山水风雨𠮷a1", k=draw.randint(1, 6))) for _ in range(200)]
    texts = [*some_texts(draw, 100), *random_texts(1, 300)]
    in_c = cws.load(BEST, entries, dict_mode=mode)
    found, terms = in_c.cut_batch(texts), in_c.terms_batch(texts)
    monkeypatch.setattr(native, "extension", None)
    segmenter = cws.load(BEST, entries, dict_mode=mode)
    assert (segmenter.cut_batch(texts), segmenter.terms_batch(texts)) == (found, terms)
    check_contract(segmenter, texts[-40:])


@pytest.mark.parametrize("seed", range(4))
def test_inner_words_and_terms_are_pythons(seed, monkeypatch):
    draw = random.Random(seed)
    pieces = [*"山水风雨山水aZZ10１Ａ－-._%＃·。カ𠮷", "ab", "HTTP", "a@b.cn", "山水"]
    words = ["".join(draw.choices(pieces, k=draw.choice([1, 2, 3, 4, 6, 9, 25, 250]))) for _ in range(1500)]
    words += ["".join(draw.choices("山水风雨", k=size)) for size in (*range(1, 40), 255, 256, 257)]
    parts = [word[start : start + draw.choice([2, 2, 3, 5, 16, 17])] for word in words[::3] for start in (0, 1, 2)]
    entries = [(part, draw.choice([0, 1, 1, 1])) for part in parts if part]
    rules = Rules(*(draw.random() < 0.7 for _ in Rules().state()))
    model = some_model(draw)

    def found():
        segmenter = cws.Segmenter(model.but(), rules, ignore_case=seed == 1)
        segmenter.add_words(entries if seed else [])
        search = segmenter.decoder.search
        return search.terms(words), search.located(" ".join(words), words)

    in_c = found()
    monkeypatch.setattr(native, "extension", None)
    monkeypatch.setattr(routines, "_LEXICON_TRIES", {})
    assert in_c == found()
    assert len(in_c[1]) > 2 * len(words)


@pytest.mark.parametrize("model", MODELS, ids=lambda path: f"{path.parents[1].name}-{path.name}")
def test_a_stored_model_gives_its_output_without_it(model, monkeypatch):
    monkeypatch.setattr(native, "extension", None)
    check(model, model.parents[1], model.name)


def test_a_model_that_has_run_can_be_copied():
    draw = random.Random(0)
    model, corpus = some_model(draw), some_corpus(draw)
    cuts = model.cuts(corpus)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).cuts(corpus), cuts)


@pytest.mark.quick
def test_threads_that_meet_at_the_first_call_agree():
    texts = random_texts(2, 400)
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(cws.load(BEST).cut, texts)) == cws.load(BEST).cut_batch(texts)


@pytest.mark.quick
def test_a_table_is_a_dict():
    numbers = np.random.default_rng(0)
    keys = numbers.integers(0, 300, (60_000, 3)).astype(np.uint64) @ np.array([1, 2**21, 2**42], np.uint64)
    known = {key: number for number, key in enumerate(keys[:30_000].tolist(), 1)}
    assert native.find_all(native.build_table(keys[:30_000]), keys).tolist() == [known.get(k, 0) for k in keys.tolist()]


@pytest.mark.parametrize("offsets", [[], [0, 2], [0, 4], [1, 3], [0, 9, 3], [0, -1, 3]])
def test_offsets_that_leave_the_text_are_refused(offsets):
    corpus = Corpus.from_texts(["山水风"])
    with pytest.raises(ValueError, match="offsets"):
        native.extension.words(corpus.chars, np.array(offsets, np.int64), corpus.cuts)
