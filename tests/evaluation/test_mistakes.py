import random

from cws.corpus.corpus import Corpus
from cws.evaluation.mistakes import count_phrases, mistakes


def cut(text, draw):
    return "".join(char + " " * (draw.random() < 0.5) for char in text).split()


def test_a_sentence_by_hand():
    gold, predicted = "研究 生命 的 起源 很 难".split(), "研究生 命 的 起 源 很难".split()  # noqa: SIM905
    found = [(" ".join(gold[ours]), " ".join(predicted[theirs])) for ours, theirs in mistakes(gold, predicted)]
    assert found == [("研究 生命", "研究生 命"), ("起源", "起 源"), ("很 难", "很难")]


def test_mending_each_mistake_gives_the_gold():
    draw = random.Random(0)
    for _ in range(300):
        text = "".join(draw.choices("山水", k=draw.randrange(12)))
        gold, mended = cut(text, draw), cut(text, draw)
        for ours, theirs in reversed(list(mistakes(gold, mended))):
            assert gold[ours][0] != mended[theirs][0]
            assert gold[ours][-1] != mended[theirs][-1]
            mended[theirs] = gold[ours]
        assert mended == gold


def test_phrases_are_counted_as_whole_words_within_sentences():
    draw = random.Random(0)
    sentences = [cut(draw.choices("山水", k=draw.randrange(1, 12)), draw) for _ in range(100)]
    phrases = [cut(draw.choices("山水", k=draw.randrange(1, 7)), draw) for _ in range(100)]
    counts = {
        " ".join(phrase): sum(words[at : at + len(phrase)] == phrase for words in sentences for at in range(len(words)))
        for phrase in phrases
    }
    assert count_phrases(phrases, Corpus.from_words(sentences)) == {key: n for key, n in counts.items() if n}
