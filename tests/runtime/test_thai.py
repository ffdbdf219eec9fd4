"""Thai is cut, and learnt, alike in each of its spellings."""

import json
import pickle
import unicodedata
from pathlib import Path

import pytest
import pytorch_lightning as pl

import cws
from cws.corpus.corpus import Corpus
from cws.corpus.spelling import Spelling
from cws.data import SegmentationDataModule
from cws.models import Tagger
from cws.runtime import store
from cws.runtime.constraints import Rules
from cws.text.spellings import DRAWN_OUT_THAI

SENTENCES = ["ตำรวจ กำลัง สำรวจ พื้นที่", "แมว ตัว นี้ แข็งแรง มาก", "น้ำ แข็ง เย็น มาก", "แม่ ทำ น้ำแกง ที่ นี่"]
TEXTS = [sentence.replace(" ", "") for sentence in SENTENCES]
SPELLINGS = {
    "two letters": lambda text: text.replace("แ", "เเ"),
    "decomposed": lambda text: unicodedata.normalize("NFKC", text),
    "tone in between": lambda text: text.replace("\u0e49ำ", "\u0e4d\u0e49า"),
    "marks swapped": lambda text: text.replace("\u0e49ำ", "ำ\u0e49").replace("\u0e35\u0e48", "\u0e48\u0e35"),
}


def second_spelling(text):
    return SPELLINGS["two letters"](SPELLINGS["decomposed"](text))


@pytest.fixture(scope="module")
def train_on(train, tmp_path_factory):
    def train_on(spell):
        folder = tmp_path_factory.mktemp("thai")
        (folder / "train.txt").write_text(spell("\n".join(SENTENCES * 4)), "utf-8")
        (folder / "words.txt").write_text(spell("แข็ง\nแรง\nน้ำ\nแกง\n"), "utf-8")
        files = [f"data.{key}={folder / 'train.txt'}" for key in ("train", "dev", "test")]
        return train(*files, f"data.lexicon={folder / 'words.txt'}")

    return train_on


@pytest.fixture(scope="module")
def run(train_on):
    return train_on(str)


@pytest.mark.parametrize("spell", SPELLINGS.values(), ids=SPELLINGS)
def test_a_second_spelling_has_the_usual_cuts_in_its_own_characters(run, spell):
    segmenter = cws.load(run, ["ทำน้ำแกง", spell("ที่นี่"), (spell("ตำ+รวจ"), 0)])
    assert segmenter.cut(TEXTS[3]) == ["แม่", "ทำน้ำแกง", "ที่นี่"]
    for usual in TEXTS:
        typed = spell(usual)
        assert segmenter.cut(typed) == list(map(spell, segmenter.cut(usual)))
        assert segmenter.nbest(typed, 3) == [(list(map(spell, words)), p) for words, p in segmenter.nbest(usual, 3)]
        assert segmenter.terms(typed) == segmenter.terms(usual)
        found = segmenter.cut_for_search(typed)
        assert [typed[start:end] for _, start, end in found] == [
            spell(w) for w, _, _ in segmenter.cut_for_search(usual)
        ]


def test_a_corpus_in_a_second_spelling_gives_the_same_model(run, train_on):
    other = train_on(second_spelling)
    assert (other / "model" / "model.json").read_text() == (run / "model" / "model.json").read_text()
    assert json.loads((other / "metrics.json").read_text())["test"]["oov_rate"] == 0


def test_the_trainer_predicts_in_the_typed_characters():
    typed = [second_spelling(TEXTS[1]) + "กกก", TEXTS[0]]
    data = SegmentationDataModule(train=SENTENCES * 4, dev=SENTENCES, predict=typed)
    tagger = Tagger(data)
    trainer = pl.Trainer(max_epochs=3, logger=False, enable_checkpointing=False, enable_progress_bar=False)
    trainer.fit(tagger, data)
    (predicted,) = trainer.predict(tagger, data)
    assert predicted == cws.Segmenter(tagger.export(), data.rules).cut_batch(typed)


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        *{"มากกกก": "มาก", "มากกกค่ะ": "มากค่ะ", "มากกกกับ": "มากกับ", "ค่าาา": "ค่า", "ชอบบบ": "ชอบ"}.items(),
        *{"แบบบบบ": "แบบ", "ดี\u0e35": "ดี"}.items(),
        *((plain, plain) for plain in ["ระบบบริการ", "แบบบ้าน", "ยังงง", "ของสสส.", "เธอออก", "มากกว่า", "กกก"]),
    ],
)
def test_a_drawn_out_word_is_read_as_its_short_form(typed, read):
    assert Spelling(DRAWN_OUT_THAI).usual(Corpus.from_texts(["ก", typed])).texts() == ["ก", read]


def test_a_drawn_out_word_is_not_cut(run):
    segmenter = cws.load(run)
    assert segmenter.cut("แข็งแรงมากกกก") == ["แข็งแรง", "มากกกก"]
    assert segmenter.cut("มากกก กกก")[0] == "มากกก"


def test_the_rule_travels_with_a_model_of_thai_and_leaves_earlier_models_alone(run, sample_model):
    assert pickle.loads(pickle.dumps(cws.load(run))).rules.thai
    assert not cws.load(run, thai=False).rules.thai
    assert '"thai"' not in (sample_model / "model.json").read_text()
    assert not cws.load(Path(__file__).parents[1] / "stored" / "v1" / "models" / "best").rules.thai
    for rules in (Rules(kana=True), Rules(kana=True, thai=True)):
        assert store.rebuild(*store.flatten({"rules": rules})) == {"rules": rules}
