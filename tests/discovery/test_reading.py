"""How discovery shows the text that a model has read."""

from dataclasses import replace

import cws
from cws.corpus.corpus import Corpus
from cws.discovery.reading import Reader


def test_half_width_kana_are_shown_in_one_width_and_other_letters_as_typed(sample_model):
    segmenter = cws.load(sample_model)
    reader = Reader(segmenter.model, replace(segmenter.rules, kana=True))
    assert reader.read(Corpus.from_texts(["ﾊﾞｰｹﾞﾝ會場Ａb"])).shown_text() == "バーゲン會場Ａb"
