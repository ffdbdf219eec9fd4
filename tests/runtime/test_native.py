"""The C extension against sums taken template by template, and against the numba path that stands in for it."""

import json
import os
import pickle
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import cws
from cws.corpus.corpus import Corpus, running_offsets
from cws.corpus.tags import TagScheme
from cws.features.blocks import unicode_blocks
from cws.features.classes import CharacterClasses
from cws.features.columns import Columns, TypeClasses
from cws.features.contexts import Contexts, ContextTable
from cws.features.lexicon import Lexicon, WordList
from cws.features.vocabulary import Vocabulary
from cws.features.words import Idioms
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.engine import native, routines
from cws.runtime.models.base import ChainModel
from cws.runtime.models.cascade import Cascade
from cws.runtime.models.linear import LinearModel
from cws.text.alphabet import make_alphabet
from cws.text.codes import to_codes
from cws.text.shapes import RULES, Shapes
from tests.runtime.contract import check_contract, needs_extension, random_texts
from tests.stored.make import TEXTS
from tests.support.stored import MODELS, STORED, check

ALPHABET, LETTERS = make_alphabet(), "山山山水水风雨𠮷のカกaZ1１,\0"
BEST = STORED / "v1" / "models" / "best"

pytestmark = needs_extension


def some_texts(draw, count):
    return ["".join(draw.choices(LETTERS, k=draw.choice([0, 1, 2, 3, 9, 40, 40, 700, 2100]))) for _ in range(count)]


def some_model(draw, labels=()):
    """Random templates over every kind of column, with keys from other text than it will score."""
    words = {"".join(draw.choices(LETTERS[:8], k=draw.randint(1, 9))): draw.randrange(500) for _ in range(400)}
    chars = np.array(sorted(map(ord, "山水𠮷a")), np.int32)
    pairs = np.array([ord(a) << 16 | ord(b) for a, b in ("山水", "山山", "\0水")], np.uint64)
    sources = [
        Lexicon.of(words, ALPHABET, tags={word: word[-1] for word in words}),
        Idioms(WordList.of(["山山水水", "山水山水"], ALPHABET)),
        CharacterClasses(chars, np.array([[2, 3, 4, 2]], np.uint16)),
        TypeClasses({"kind": [["han"], ["lower", "upper"]]}),
        unicode_blocks(),
        Contexts([ContextTable.of([-1, 1], pairs, {"small": np.arange(3), "more": np.arange(3) * 200})]),
        Contexts([ContextTable.of([0, 1], pairs, {"wide": np.arange(3) << 16})]),
    ]
    columns, templates = Columns(ALPHABET, draw.sample(sources, len(sources))), ["c[0] c[1] @ -2..1"]
    for _ in range(draw.randint(1, 25)):
        names = draw.choices([*columns.sizes, "c", "c"], k=draw.randint(1, 5))
        low = draw.choice([-28, -2, -1, 0, 0, 0, 1, 25])
        atoms = " ".join(f"{name}[{draw.randint(-2, 2)}]" for name in names)
        templates.append(f"{atoms} @ {low}..{low + draw.choice([0, 0, 1, 4])}")
    empty = Vocabulary.of(templates, list(columns.sizes))
    vocabulary = empty.grown([columns.padded(Corpus.from_texts(some_texts(draw, 20)), empty.margin)], 2)
    scheme, numbers = TagScheme.words(labels), np.random.default_rng(draw.randrange(1000))
    weights = numbers.integers(-64, 64, (vocabulary.size, len(scheme))).astype(np.float32) / 16  # sums are exact
    weights[: 2 * vocabulary.margin + 1] = 0
    return LinearModel(scheme, columns, vocabulary, weights, numbers.normal(size=(len(scheme) + 2, len(scheme))))


def some_corpus(draw):
    corpus = Corpus.from_texts(some_texts(draw, 30))
    inner = np.flatnonzero(corpus.cuts == 2)
    corpus.cuts[inner] = draw.choices([0, 1, 2], [1, 1, 12], k=len(inner))
    return corpus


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


def everyday_texts(draw, count):
    """Return texts that are dense in the numbers, signs and letters that the rules of shape speak of."""
    pools = [
        [*"0115--::..a", "12", "30", "2024", "123456"],
        [*"19aZ-_&:/.'+# 山"],
        [*"1aAя山กょっ.…·。—-~*\u20e3\u0301%°\0 😋#"],
    ]
    return ["".join(draw.choices(draw.choice(pools), k=draw.randrange(14))) for _ in range(count)]


@pytest.mark.parametrize("names", [RULES, *([name] for name in RULES)])
def test_the_rules_of_shape_are_the_regular_expressions(names):
    draw = random.Random(len(names[0]))
    texts = [*everyday_texts(draw, 4000 * len(names)), *random_texts(6, 200), "9:00-17:30:", "1:02:03-4:05"]
    shapes = Shapes(ALPHABET, names, latin=len(names) > 1)
    offsets = running_offsets(list(map(len, texts)))
    assert np.array_equal(routines.shape_gaps(shapes, texts, to_codes("".join(texts)), offsets), shapes(texts))


@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("mode", [None, "force", "prefer"])
def test_a_short_text_is_cut_in_one_call_as_a_batch_is(rules, mode):
    draw = random.Random(1)
    texts = [*everyday_texts(draw, 600), *random_texts(3, 200), "山水" * 512, "山水" * 513]
    entries = [word for text in everyday_texts(draw, 150) for word in text[:4].split() if len(word) > 1]
    options = {"user_dict": [*entries, ("山山", 0)], "dict_mode": mode, "ignore_case": True, "keep": "Z#"}
    switches = dict.fromkeys(Rules().state(), rules)
    segmenter = cws.load(BEST, **switches, **(options if mode else {}))
    found = list(map(segmenter.decoder.cutter, texts))
    assert sum(words is not None for words in found) > 200
    assert found[-1] is None
    assert all(words in (None, wanted) for words, wanted in zip(found, segmenter.cut_batch(texts), strict=True))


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


@pytest.mark.parametrize("switch", ["1", "0"])
def test_words_need_no_numba_unless_it_is_turned_off(switch):
    program = f"""
import cws, json, sys
segmenter = cws.load({str(BEST)!r}, ["云杉茶", ("我们", 0)], dict_mode="prefer", codes=True, signs=True, kana=True)
segmenter.boundary_probs("我们爱喝云杉茶")
segmenter.spans_batch({TEXTS!r})
segmenter.terms_batch({TEXTS!r})
segmenter.cut_for_search({TEXTS[0]!r})
print(json.dumps([segmenter.cut({TEXTS[0]!r}), "numba" in sys.modules]))
"""
    done = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | {"CWS_NATIVE": switch}, capture_output=True, check=True
    )
    words = cws.load(BEST, ["云杉茶", ("我们", 0)], dict_mode="prefer").cut(TEXTS[0])
    assert json.loads(done.stdout) == [words, switch == "0"]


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
