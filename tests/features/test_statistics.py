import math
import random
import tracemalloc
from collections import Counter, defaultdict

import numpy as np
import pytest

from cws.corpus.corpus import Corpus
from cws.corpus.tags import TagScheme
from cws.features.contexts import ContextTable
from cws.features.counting import count_strings
from cws.features.distributions import CONTEXTS, count_tags, dynamic_source
from cws.features.statistics import static_source
from cws.text.alphabet import make_alphabet

ALPHABET = make_alphabet()
EDGE = "\n"


def random_texts(seed, count=120, letters="山山山水水风雨a,。 \uffff"):
    draw = random.Random(seed)
    return ["".join(draw.choices(letters, k=draw.randrange(25))) for _ in range(count)]


def enumerate_strings(texts):
    """For each string: occurrences, marks before and after, and kinds before and after."""
    neighbours = defaultdict(list)
    for piece in (EDGE + piece + EDGE for text in texts for piece in text.split()):
        for first in range(1, len(piece) - 1):
            for end in range(first + 1, min(first + 5, len(piece))):
                neighbours[piece[first:end]].append((piece[first - 1], piece[end]))
    counted = {}
    for string, pairs in neighbours.items():
        sides = list(zip(*pairs, strict=True))
        marks = [sum(char in ",。" + EDGE for char in side) for side in sides]
        counted[string] = (len(pairs), *marks, *(len(set(side)) for side in sides))
    return counted


def spelt(counts):
    return {
        "".join(chr(key >> 16 * place & 0xFFFF) for place in reversed(range(length))): tuple(row)
        for length, strings in enumerate(counts, 1)
        for key, *row in zip(*(field.tolist() for field in strings), strict=True)
    }


def columns_of(source, texts):
    return dict(zip(source.sizes, source.columns(Corpus.from_texts(texts), ALPHABET).tolist(), strict=True))


@pytest.mark.parametrize(
    ("memory", "chunk", "min_count"), [(10**6, 10**6, 1), (12_000, 200, 1), (1000, 10**6, 2), (1000, 30, 3), (1, 99, 1)]
)
def test_counts_equal_enumeration_however_they_are_sharded(memory, chunk, min_count):
    texts = random_texts(memory, 120 if memory > 1 else 20)
    counts, chars = count_strings(Corpus.from_texts(texts).chunks(chunk), ALPHABET, min_count, memory=memory)
    assert spelt(counts) == {string: row for string, row in enumerate_strings(texts).items() if row[0] >= min_count}
    assert all((each.keys[1:] > each.keys[:-1]).all() for each in counts)
    assert chars == len("".join("".join(texts).split()))


@pytest.mark.parametrize(
    "common", [["山" * 3000], ["山水风雨a,"] * 500, [a + "山水风雨" + b for a, b in ("a,", "。水")] * 250]
)
def test_a_string_that_fills_many_shards_is_counted_as_one(common):
    texts = [*random_texts(4, 20), *common, *random_texts(5, 20)]
    counts, _ = count_strings(Corpus.from_texts(texts).chunks(500), ALPHABET, memory=2400)
    assert spelt(counts) == enumerate_strings(texts)


def test_memory_does_not_grow_with_the_text():
    def peak(chunks):
        draw = np.random.default_rng(0)
        lines = ("".join(map(chr, 0x4E00 + draw.zipf(1.2, 20_000) % 5000)) for _ in range(chunks))
        tracemalloc.start()
        try:
            count_strings((Corpus.from_texts([line, "山" * 5000]) for line in lines), ALPHABET, 2, 1000, memory=1 << 20)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(4)  # loads the kernels
    assert peak(80) - peak(8) < 500_000  # a byte for each further character would be 1,800,000


@pytest.mark.parametrize("memory", [10**6, 1000])
def test_a_limit_raises_the_least_count_just_enough(memory):
    texts = random_texts(0)
    every = enumerate_strings(texts)
    least = next(least for least in range(1, 99) if sum(row[0] >= least for row in every.values()) <= 100)
    counts, _ = count_strings([Corpus.from_texts(texts)], ALPHABET, limit=100, memory=memory)
    assert least > 2
    assert spelt(counts) == {string: row for string, row in every.items() if row[0] >= least}


@pytest.mark.quick
def test_static_columns_follow_the_papers_formulas():
    raw, texts = random_texts(1), random_texts(2, 30, "山水风雨雪a,。")
    counts, chars = count_strings([Corpus.from_texts(raw)], ALPHABET)
    known, columns = enumerate_strings(raw), columns_of(static_source(counts, chars), texts)
    for at, rest in enumerate(text[first:] for text in texts for first in range(len(text))):
        for length in range(1, 5):
            string, splits = rest[:length], {1: [], 2: [1], 3: [1, 2], 4: [2]}[length]
            names = [f"{name}{length}" for name in ("lpr", "rpr", "lav", "rav")]
            found = [columns[name][at] for name in names + [f"mi{left}{length - left}" for left in splits]]
            if len(string) < length or string not in known:
                assert not any(found)
                continue
            probability, top = known[string][0] / chars, round(math.log2(chars))
            rates = [2 + top - round(math.log2(marks / probability)) if marks else 1 for marks in known[string][1:3]]
            varieties = [1 + round(math.log2(kinds)) for kinds in known[string][3:]]
            apart = [known[string[:left]][0] * known[string[left:]][0] / chars**2 for left in splits]
            assert found == [*rates, *varieties, *(7 + round(math.log2(probability / each)) for each in apart)]


def test_widths_are_folded_and_rare_planes_are_counted():
    source = static_source(*count_strings([Corpus.from_texts(["１２𠮷", "12𠮷"])], ALPHABET, min_count=2))
    assert columns_of(source, ["1２𠮷", "12吉"])["lav3"] == [1, 0, 0, 0, 0, 0]


def test_no_text_gives_columns_of_zeros():
    nothing = Corpus.from_texts([])
    dynamic = dynamic_source(count_tags(nothing, TagScheme.words(), ALPHABET), 4, 5)
    for source in (static_source(*count_strings([], ALPHABET)), dynamic):
        assert not source.columns(Corpus.from_texts(["", "山水"]), ALPHABET).any()
        assert source.columns(nothing, ALPHABET).shape == (len(source.sizes), 0)


def test_dynamic_columns_are_the_whole_part_of_n_times_each_tags_probability():
    sentences = [text.split() for text in random_texts(3, letters="山水风雨雪云月  ")]
    texts, seen = ["".join(words) for words in sentences], defaultdict(Counter)

    def contexts(text):
        padded = EDGE + text + EDGE
        for at in range(len(text)):
            yield [(name, *(padded[1 + at + place] for place in places)) for name, places in CONTEXTS.items()]

    for text, words in zip(texts, sentences, strict=True):
        tags = "".join("S" if len(word) == 1 else "B" + "I" * (len(word) - 2) + "E" for word in words)
        for tag, own in zip(tags, contexts(text), strict=True):
            for context in own:
                seen[context][tag] += 1
    source = dynamic_source(count_tags(Corpus.from_words(sentences), TagScheme.words(), ALPHABET), 4, 7, min_count=15)
    columns = columns_of(source, [*texts, "晴天"])
    for at, own in enumerate(own for text in [*texts, "晴天"] for own in contexts(text)):
        for context in own:
            total = seen[context].total()
            expected = [1 + 7 * seen[context][tag] // total if total >= 15 else 0 for tag in "BSIE"]
            assert [columns[f"{context[0]}{number}"][at] for number in range(1, 5)] == expected


def test_with_labels_the_columns_name_the_likeliest_tags():
    scheme = TagScheme.words(("LOC", "O"))
    tagged = Corpus.from_words([["山"]] * 3 + [["山东"]] * 6 + [["泰山"]])
    tagged.labels, tagged.label_names = np.array([1] * 3 + [0] * 14, np.int16), scheme.label_names
    columns = columns_of(dynamic_source(count_tags(tagged, scheme, ALPHABET), len(scheme), 5), ["山"])
    begins_place, outside = 0, 3
    assert [columns[f"basic{rank}"] for rank in range(1, 5)] == [
        [1 + 3 + 5 * begins_place],
        [1 + 1 + 5 * outside],
        [1],
        [1],
    ]


@pytest.mark.parametrize(("places", "shape"), [([0, 9], (1, 2)), ([0, 1], (1, 3)), ([0, 1], (2, 2))])
def test_a_table_that_would_read_out_of_bounds_is_refused(places, shape):
    with pytest.raises(ValueError, match="context"):
        ContextTable(places, ["x"], np.zeros(shape, np.uint16), np.zeros((1, 1), np.uint8))
