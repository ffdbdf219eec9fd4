from collections import Counter

import numpy as np
import pytest

from cws.corpus.corpus import Corpus
from cws.kernels.tables import table
from cws.kernels.tables.trie import build_trie, find_words

pytestmark = pytest.mark.quick


def test_a_table_agrees_with_a_dict():
    random = np.random.default_rng(0)
    keys = np.concatenate([random.integers(0, 2**64, 3000, np.uint64), np.arange(3000, dtype=np.uint64) << 21])
    known = {key: number for number, key in enumerate(keys[::2].tolist())}
    assert table.find_all(table.build(keys[::2]), keys).tolist() == [known.get(key, -1) for key in keys.tolist()]


def test_an_empty_table_finds_nothing():
    assert table.find_all(table.build(np.empty(0, np.uint64)), np.arange(3)).tolist() == [-1] * 3


def test_count_agrees_with_a_counter():
    keys = np.random.default_rng(0).integers(0, 50, 400, np.uint64)
    assert dict(zip(*table.count(keys), strict=True)) == Counter(keys)


def test_the_trie_finds_what_a_scan_finds():
    random = np.random.default_rng(0)
    words = sorted({"".join(random.choice(list("abc"), random.integers(1, 6))) for _ in range(60)})
    texts = ["".join(random.choice(list("abc"), length)) for length in (0, 1, 40, 7, 0, 300)]
    listed, corpus = Corpus.from_texts(words), Corpus.from_texts(texts)
    expected = [
        (len(word), offset + start, number)
        for text, offset in zip(texts, corpus.offsets, strict=False)
        for number, word in enumerate(words)
        for start in range(len(text))
        if text.startswith(word, start)
    ]
    found = find_words(build_trie(listed.chars, listed.offsets), corpus.chars, corpus.offsets, 99)
    assert [(length, start, word) for start, length, word in found.tolist()] == sorted(expected)
