import numpy as np
import pytest
import regex

from cws.features.blocks import unicode_blocks
from cws.text.codes import to_text


@pytest.mark.parametrize(
    "block", ["BasicLatin", "Lao", "Hiragana", "Katakana", "CJKUnifiedIdeographs", "HangulSyllables", "CJKExtB", "Tags"]
)
def test_a_value_covers_exactly_one_block_of_unicode(block):
    source = unicode_blocks()
    codes = np.arange(0x110000, dtype=np.uint32)
    values = source.values[source.firsts.searchsorted(codes, "right") - 1]
    start, end = regex.search(rf"\p{{Block={block}}}+", to_text(codes)).span()
    assert np.array_equal(np.flatnonzero(values == values[start]), np.arange(start, end))
