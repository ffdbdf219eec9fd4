"""Turn a tagged corpus into a ``WordTagger``."""

import logging
from collections.abc import Iterable

import numpy as np

from cws.corpus.corpus import OUTSIDE, Corpus, running_offsets
from cws.errors import InputError
from cws.runtime.constraints import Rules
from cws.runtime.tagging import features
from cws.runtime.tagging.compiled import MAX_ENTRIES, MAX_TAGS, TAG_BITS
from cws.runtime.tagging.tagger import WordTagger
from cws.tagging.dictionary import TagDictionary, listed_tags
from cws.tagging.perceptron import Examples, Perceptron
from cws.text.alphabet import Alphabet

# ``features.ATTRIBUTES`` explains the names. ``word[-1]`` is the word before, and a bare name is of the word itself.
TEMPLATES = (
    # The word and its spelling.
    "word",
    "first length",
    "last length",
    "first second",
    "penult last",
    "second",
    "penult",
    "types length",
    "types frequency",
    # What the tag dictionary and the word list say of it.
    "tag other_tag frequency",
    "listed_tag frequency",
    "listed_tag tag",
    # Its neighbours.
    "word[-1]",
    "word[1]",
    "word[-2]",
    "word[2]",
    "last[-1]",
    "first[1]",
    "tag[-1] other_tag[-1]",
    "tag[1] other_tag[1]",
    "tag[1] tag[2]",
    # It and its neighbours together.
    "word word[-1]",
    "word word[1]",
    "length word[-1]",
    "length word[1]",
    "word tag[-1]",
    "word tag[1]",
    "tag other_tag tag[-1]",
    "tag other_tag tag[1]",
)

_EPOCHS = 6
_MARGIN = 40.0  # One update moves the gold tag ahead of a wrong one by twice the number of templates.
_LEAST_WEIGHT = 2.0  # A smaller averaged weight is dropped.
_STEPS_PER_UNIT = 16  # A weight is stored as a whole number of sixteenths.

log = logging.getLogger(__name__)


def train_tagger(
    corpus: Corpus, alphabet: Alphabet, rules: Rules, parts: Iterable[object] = (), seed: int = 0
) -> WordTagger:
    """Return a tagger for the words of a model.

    Args:
        corpus: Words with their parts of speech, ideally in the model's standard.
        alphabet: The model's alphabet, by which the tagger folds characters.
        rules: The model's rules, which say how text is respelt.
        parts: The model's feature sources, or all its parts. The tagger reads the first word list that has tags.
        seed: It decides the order of the sentences.
    """
    require_parts_of_speech(corpus)
    corpus = rules.spelling().usual(corpus)
    assert corpus.labels is not None
    word_offsets = corpus.word_offsets()
    used_labels, tags = np.unique(corpus.labels[word_offsets[:-1]], return_inverse=True)
    if len(used_labels) > MAX_TAGS:
        raise InputError(
            f"{corpus.path or 'the corpus'}: it has {len(used_labels):,} different tags; give at most {MAX_TAGS}"
        )
    log.info("tagger: learning %d tags from %s words", len(used_labels), f"{len(tags):,}")
    spelling = features.spelling_attributes(corpus.chars, word_offsets, alphabet)
    dictionary = TagDictionary(spelling[0], tags, len(used_labels), *listed_tags(parts, alphabet))
    profiles = dictionary.for_training()
    attributes = np.concatenate([spelling, profiles.values[profiles.of_words].T.astype(np.uint64)])
    stretches = features.stretch_offsets(np.searchsorted(word_offsets, corpus.offsets))
    templates = features.parse_templates(TEMPLATES)
    keys, feature_numbers = _number_features(attributes, stretches, templates)

    examples = Examples(stretches, feature_numbers, profiles.of_words, profiles.allowed, tags)
    learnt_features, weights, transitions = _learn(examples, len(keys), seed)
    words, profiles = dictionary.for_new_text()
    return WordTagger(
        [corpus.label_names[label] for label in used_labels],
        templates,
        words,
        *profiles,
        *_sparse_weights(keys[learnt_features], weights),
        transitions=_quantised(transitions),
    )


def require_parts_of_speech(corpus: Corpus) -> None:
    """Refuse a corpus that has no labels, or whose labels are entities."""
    if corpus.labels is None or OUTSIDE in corpus.label_names:
        content = "no tags" if corpus.labels is None else "entities"
        raise InputError(
            f"{corpus.path or 'the corpus'}: it has {content}; give words with parts of speech, as word/POS or CoNLL-U"
        )


def _number_features(
    attributes: np.ndarray, stretches: np.ndarray, templates: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct keys of a text's features, and the index among them of each, ``[words, templates]``."""
    numbers = np.empty((attributes.shape[1], len(templates)), np.int32)
    keys: list[np.ndarray] = []
    for template in range(len(templates)):
        own_keys = features.feature_keys(attributes, stretches, templates, template)
        distinct, own_numbers = np.unique(own_keys, return_inverse=True)
        numbers[:, template] = own_numbers + sum(map(len, keys))
        keys.append(distinct)
    return np.concatenate(keys), numbers


def _learn(examples: Examples, num_features: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Train a perceptron, and return what its ``averaged`` gives."""
    perceptron = Perceptron(examples, num_features, _MARGIN)
    random = np.random.default_rng(seed)
    for epoch in range(1, _EPOCHS + 1):
        perceptron.learn(random.permutation(len(examples.offsets) - 1))
        log.info("tagger: epoch %d of %d", epoch, _EPOCHS)
    return perceptron.averaged()


def _sparse_weights(keys: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the ``keys``, ``starts`` and ``entries`` of a ``WordTagger``, for rows of weights and their keys."""
    sizes = np.abs(weights)
    least = _LEAST_WEIGHT
    while np.count_nonzero(sizes >= least) > MAX_ENTRIES:
        least *= 2
    rows, tags = np.nonzero(sizes >= least)
    order = np.argsort(keys[rows], kind="stable")
    kept_keys, counts = np.unique(keys[rows], return_counts=True)
    entries = _quantised(weights[rows, tags]) << TAG_BITS | tags.astype(np.int32)
    return kept_keys, running_offsets(counts).astype(np.int32), entries[order]


def _quantised(weights: np.ndarray) -> np.ndarray:
    largest = 2 ** (31 - TAG_BITS) - 1
    return np.round(_STEPS_PER_UNIT * weights).clip(-largest, largest).astype(np.int32)
