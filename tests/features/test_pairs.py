import random
from collections import Counter
from itertools import pairwise

import pytest

from cws.corpus.corpus import Corpus
from cws.features.pairs import BITS, count_pairs
from cws.text.alphabet import make_alphabet

ALPHABET = make_alphabet()


@pytest.mark.parametrize("memory", [10**6, 500])
@pytest.mark.parametrize("limit", [None, 20])
def test_pairs_equal_enumeration_and_a_limit_keeps_the_commonest(memory, limit):
    draw = random.Random(0)
    texts = ["".join(draw.choices("山山山山水水风雨𠮷a,", k=draw.randrange(1, 25))) for _ in range(200)]
    every = Counter(ord(a) << int(BITS) | ord(b) for text in texts for a, b in pairwise(f"\0{text}\0"))
    dropped = every.most_common()[limit][1] if limit else 0
    pairs, counts = count_pairs(Corpus.from_texts(texts).chunks(60), ALPHABET, limit, memory)
    found = list(zip(pairs.tolist(), counts.tolist(), strict=True))
    assert found == sorted((pair, count) for pair, count in every.items() if count > dropped)


def test_no_text_has_no_pairs():
    assert [len(each) for each in count_pairs([Corpus.from_texts([])], ALPHABET, 5)] == [0, 0]
