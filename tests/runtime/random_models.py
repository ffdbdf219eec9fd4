"""Seeded random models and texts, which reach every kind of step and sum in the C extension."""

import random

import numpy as np

from cws.corpus.corpus import Corpus, running_offsets
from cws.corpus.tags import TagScheme
from cws.features.blocks import unicode_blocks
from cws.features.classes import CharacterClasses
from cws.features.columns import Columns, TypeClasses
from cws.features.contexts import Contexts, ContextTable
from cws.features.guide import Guide
from cws.features.lexicon import Lexicon, WordList
from cws.features.vocabulary import Vocabulary
from cws.features.words import Idioms, Words
from cws.runtime import store
from cws.runtime.constraints import Rules
from cws.runtime.models.cascade import Cascade
from cws.runtime.models.labelled import LabelledModel
from cws.runtime.models.linear import LinearModel
from cws.text.alphabet import make_alphabet
from tests.support.stored import STORED

ALPHABET = make_alphabet()
LETTERS = "山山山水水风雨𠮷のカกaZ1１,\0"
STORED_MODELS = ["v1/best", "v1/yang", "v1/pos", "v1/ensemble", "v2/cascade", "v3/standards", "v3/tagged"]


def some_texts(draw, count):
    return ["".join(draw.choices(LETTERS, k=draw.choice([0, 1, 2, 3, 9, 40, 40, 700, 2100]))) for _ in range(count)]


def some_model(draw, labels=(), given=True):
    """Random templates over every kind of column, with keys from other text than it will score.

    With ``given``, one of the sources is of a kind whose columns the C leaves to Python.
    """
    words = {"".join(draw.choices(LETTERS[:8], k=draw.randint(1, 9))): draw.randrange(500) for _ in range(400)}
    chars = np.array(sorted(map(ord, "山水𠮷a")), np.int32)
    pairs = np.array([ord(a) << 16 | ord(b) for a, b in ("山水", "山山", "\0水")], np.uint64)
    sources = [
        Lexicon.of(words, ALPHABET, tags={word: word[-1] for word in words}),
        Idioms(WordList.of(["山山水水", "山水山水", "水水山", "山" * 11], ALPHABET)),
        Words.of(Corpus.from_words([draw.choices(list(words)[:40] + list("山水"), k=30) for _ in range(40)]), ALPHABET),
        CharacterClasses(chars, np.array([[2, 3, 4, 2]], np.uint16)),
        TypeClasses({"kind": [["han"], ["lower", "upper"]]}),
        unicode_blocks(),
        Contexts([ContextTable.of([-1, 1], pairs, {"small": np.arange(3), "more": np.arange(3) * 200})]),
    ]
    if given:
        sources.append(Contexts([ContextTable.of([0, 1], pairs, {"wide": np.arange(3) << 16})]))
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


def with_pairs(draw, model):
    """Return a model that also has features of tag bigrams."""
    empty = Vocabulary.of(["c[-1] c[0]", "t[0] @ -3..1", "lp[0] c[1]"], model.vocabulary.columns)
    pairs = empty.grown([model.columns.padded(Corpus.from_texts(some_texts(draw, 20)), empty.margin)])
    weights = np.random.default_rng(0).integers(-64, 64, (pairs.size, len(model.scheme) ** 2)).astype(np.float32) / 16
    weights[: 2 * pairs.margin + 1] = 0
    return model.but(pair_vocabulary=pairs, pair_weights=weights)


def with_entries(model, labels):
    """Return a model with the same features, each of which has weights for up to three of some labels."""
    scheme, vocabulary, numbers = TagScheme.words(labels), model.vocabulary, np.random.default_rng(0)
    sizes = numbers.integers(0, 4, vocabulary.size)
    sizes[: 2 * vocabulary.margin + 1] = 0
    slots = numbers.integers(0, len(labels) + 1, sizes.sum())
    weights = numbers.integers(-64, 64, (len(slots), 4)) / 16
    transitions = numbers.normal(size=(len(scheme) + 2, len(scheme)))
    return LabelledModel(scheme, model.columns, vocabulary, running_offsets(sizes), slots, weights, transitions)


def some_corpus(draw):
    corpus = Corpus.from_texts(some_texts(draw, 30))
    inner = np.flatnonzero(corpus.cuts == 2)
    corpus.cuts[inner] = draw.choices([0, 1, 2], [1, 1, 12], k=len(inner))
    return corpus


def everyday_texts(draw, count):
    """Return texts that are dense in the numbers, signs and letters that the rules of shape speak of."""
    pools = [
        [*"0115--::..a", "12", "30", "2024", "123456"],
        [*"19aZ-_&:/.'+# 山"],
        [*"1aAя山กょっ.…·。—-~*\u20e3\u0301%°\0 😋#"],
    ]
    return ["".join(draw.choices(draw.choice(pools), k=draw.randrange(14))) for _ in range(count)]


def saved_models(folder):
    """Return the paths of models of every kind that needs only the extension. Some are made here, in a folder."""
    draw = random.Random(0)
    model = some_model(draw, given=False)
    guided = Columns(model.alphabet, [*model.columns.sources, Guide(model)])
    vocabulary = Vocabulary(model.vocabulary.templates, list(guided.sizes), model.vocabulary.keys)
    made = {
        "scores-far-apart": model.but(temperature=0.001, cascade=Cascade([0, 1], 2.0)),
        "tag-bigrams": with_pairs(draw, model),
        "entries": with_entries(model, "abc"),
        "guided": model.but(columns=guided, vocabulary=vocabulary),
    }
    for name, each in made.items():
        store.save(folder / name, model=each, rules=Rules())
    return [*(STORED / name.replace("/", "/models/") for name in STORED_MODELS), *(folder / name for name in made)]
