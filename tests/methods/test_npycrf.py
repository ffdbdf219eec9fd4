import csv
import json

import numpy as np
import pytest

import cws
from cws.corpus.corpus import Corpus
from cws.corpus.formats.wordlist import read_words
from cws.errors import InputError
from cws.features.blocks import unicode_blocks
from cws.lm.limits import ScriptLimits
from cws.lm.npylm import NPYLM, Sentences
from cws.lm.sampler import Sampler
from cws.lm.symbols import shortened, to_symbols
from cws.models.npycrf import score_left_out, score_unseen
from cws.runtime import store
from cws.runtime.models import npycrf
from cws.runtime.models.npycrf import WordModel
from cws.text.alphabet import make_alphabet
from cws.text.codes import CUT, JOIN, OPEN


@pytest.fixture(scope="module")
def language(tmp_path_factory):
    """Files in a made-up language, few of whose words the labelled file holds."""
    folder, random = tmp_path_factory.mktemp("language"), np.random.default_rng(0)
    lexicon = ["".join(chr(0x5E00 + code) for code in random.integers(0, 60, size)) for size in [2, 3, 1, 2, 3] * 24]
    shares = 1 / np.arange(3, 123)
    for name, count, space in (("train", 60, " "), ("dev", 60, " "), ("test", 150, " "), ("raw", 1500, "")):
        lines = (random.choice(lexicon, random.integers(4, 9), p=shares / shares.sum()) for _ in range(count))
        (folder / f"{name}.txt").write_text("".join(space.join(line) + "\n" for line in lines), "utf-8")
    return {name: f"data.{name}={folder / name}.txt" for name in ("train", "dev", "test", "raw")}, lexicon


@pytest.fixture(scope="module")
def joint(train, language):
    return train("method=npycrf", *language[0].values(), "method.rounds=3", "batch_chars=128")


def f1(folder, split="test"):
    return json.loads((folder / "metrics.json").read_text())[split]["f1"]


def curve(folder, stage, metric):
    with (folder / "curves.csv").open() as file:
        return [float(row["value"]) for row in csv.DictReader(file) if (row["stage"], row["metric"]) == (stage, metric)]


def test_raw_text_beats_the_crf_and_the_best_round_is_exported(joint):
    rounds = curve(joint, "npycrf", "dev_f1")
    assert f1(joint, "dev") == pytest.approx(max(rounds), abs=0.005)
    assert max(rounds) > max(curve(joint, "crf", "dev_f1")) + 0.03
    assert len(curve(joint, "npycrf", "perplexity")) == len(curve(joint, "npycrf", "acceptance")) == len(rounds)
    assert all(0 < weight != 1 for weight in curve(joint, "npycrf", "lambda_0"))


def test_the_crf_is_kept_when_the_joint_model_is_worse_on_dev(train, language, monkeypatch, caplog):
    monkeypatch.setattr("cws.job.run.Run.score", lambda _, model: {"f1": float(not isinstance(model, WordModel))})
    folder = train("method=npycrf", *language[0].values(), "method.rounds=1", "trainer.max_epochs=1")
    assert store.read(folder)["model"].kind == "linear"
    assert "the CRF is kept" in caplog.text


def test_an_earlier_round_is_exported_with_its_own_language_model(train, language, monkeypatch):
    settings = "method=npycrf", *language[0].values(), "trainer.max_epochs=1", "batch_chars=256"
    one = train(*settings, "method.rounds=1")
    falling = iter(range(99, 0, -1))
    monkeypatch.setattr("cws.models.best_weights.objective", lambda scores: next(falling))
    three = train(*settings, "method.rounds=3")
    assert len(curve(three, "npycrf", "lambda_0")) == 3
    assert (three / "model/arrays.safetensors").read_bytes() == (one / "model/arrays.safetensors").read_bytes()
    assert store.read(three)["model"].lambda_0 == curve(one, "npycrf", "lambda_0")[0]


def test_new_words_are_a_lexicon_of_what_the_labels_lack(joint, language):
    files, lexicon = language
    with open(files["train"].partition("=")[2], encoding="utf-8") as file:
        labelled = set(file.read().split())
    found = read_words(joint / "new_words.txt")
    assert not labelled & set(found) and list(found.values()) == sorted(found.values(), reverse=True)
    assert len(set(list(found)[:10]) & set(lexicon)) >= 7


def test_npylm_learns_with_or_without_labels(train, language):
    files = language[0]
    alone = train("method=npylm", files["raw"], files["test"], "method.sweeps=2")
    naive = train("method=npylm", *files.values())
    assert f1(alone) > 0.95 and f1(naive) > 0.88
    counts = [store.read(each)["model"].language_model.seating.records["labelled"].sum() for each in (alone, naive)]
    assert counts[0] == 0 and counts[1] > 300


@pytest.mark.parametrize("method", ["npylm", "npycrf"])
def test_a_killed_sampler_resumes_to_the_same_model(train, language, method, monkeypatch, tmp_path):
    from cws.train import run

    settings = f"method={method}", *language[0].values(), "trainer.checkpoint_seconds=0", "trainer.max_epochs=1"
    whole, calls, sweep = train(*settings), [], Sampler.sweep

    def dying(*arguments):
        calls.append(1)
        if len(calls) == 3:
            raise RuntimeError("killed")
        return sweep(*arguments)

    monkeypatch.setattr(Sampler, "sweep", dying)
    with pytest.raises(RuntimeError, match="killed"):
        run("wandb.mode=disabled", *settings, f"output={tmp_path}")
    run(f"resume={tmp_path}")
    assert len(calls) == len(curve(whole, method, "perplexity")) + 1
    assert (tmp_path / "model/arrays.safetensors").read_bytes() == (whole / "model/arrays.safetensors").read_bytes()


def test_a_labelled_sentence_is_scored_without_its_own_counts():
    gold = Corpus.from_words([["山水", "日"], ["山水", "月"], ["山水", "火木"]])
    text = Sentences(to_symbols(gold.chars, make_alphabet()), gold.offsets, gold.cuts)
    language_model = NPYLM.empty(text.symbols, 2)
    language_model.add(text, labelled=True)
    model = WordModel(make_alphabet(), language_model, ScriptLimits.of(2))
    seen, left_out = score_unseen(model, gold), score_left_out(model, gold, gold.cuts, 3)
    drops = (seen.bigrams - left_out.bigrams).reshape(3, 2)
    assert (drops[:, 1] > drops[:, 0] + 1).all()  # the shared word stays known, and a sentence's own does not
    assert language_model.seating.records["labelled"].sum() == 6 + 3  # with the sentences' ends


def test_long_words_and_user_words_outlast_the_length_limit(joint, language):
    word, latin = "".join(language[1][:30]), "x" * 500
    segmenter = cws.load(joint, user_dict=[word])
    assert segmenter.cut(f"{language[1][0]}{word}{latin}{language[1][1]}")[1:3] == [word, latin]
    lattice = store.read(joint)["model"].prepare(Corpus.from_texts(["山" + "アイ" * 40])).lattice()
    assert lattice.lengths[-1] == 80


def test_probabilities_agree_with_one_another(joint, language):
    segmenter, text = cws.load(joint), "".join(language[1][100:103])
    ranked, expected = segmenter.nbest(text, 1000), np.zeros(len(text))
    for words, probability in ranked:
        expected[np.cumsum([len(word) for word in words]) - 1] += probability
    assert ranked[0][0] == segmenter.cut(text) and expected[-1] == pytest.approx(1)
    assert segmenter.boundary_probs(text) == pytest.approx(expected[:-1], abs=1e-5)


def test_a_very_long_line_is_decoded_in_pieces(joint, language, monkeypatch):
    monkeypatch.setattr(npycrf, "_LONGEST_PIECE", 64)
    text = "".join(language[1]) + "y" * 200 + "".join(language[1])
    words = cws.load(joint).cut(text)
    assert "".join(words) == text and any("y" * 200 in word for word in words)


def test_long_sentences_split_at_cuts_then_punctuation_and_never_at_joins():
    corpus = Corpus.from_texts(["一二三四五 六七八九十百，千万", "", "abcdefghijkl"])
    corpus.cuts[-12:-1] = JOIN
    pieces = shortened(corpus, make_alphabet(), 8)
    assert pieces.texts() == ["一二三四五", "六七八九十百，", "千万", "", "abcdefghijkl"]
    assert (corpus.cuts[11], pieces.cuts[11]) == (OPEN, CUT)


def test_blocks_follow_unicode_and_thai_follows_categories():
    (values,) = unicode_blocks().columns(Corpus.from_texts(["山水あんアンaＺ㐀𠮷กฮ่้๑"]), make_alphabet())
    assert (np.diff(values) != 0).tolist() == [0, 1, 0, 1, 0, 1, 0, 1, 1, 1, 0, 1, 0, 1]


@pytest.mark.parametrize(
    "overrides",
    [
        "npylm method.sweeps=0",
        "npylm method.longest=x",
        "npycrf method.sigma=0",
        "npycrf method.order=0",
        "npycrf optim=lbfgs",
    ],
)
def test_bad_settings_are_refused_by_name(train, overrides):
    method, override = overrides.split()
    with pytest.raises(InputError, match=override.partition("=")[0]):
        train(f"method={method}", override)


def test_a_word_ends_where_hiragana_does_unless_that_is_turned_off(train, tmp_path):
    words, random = ["お茶", "ご飯", "学校", "先生", "電車", "天気", "新聞", "映画"], np.random.default_rng(0)
    (tmp_path / "raw.txt").write_text("".join("".join(random.choice(words, 5)) + "\n" for _ in range(400)), "utf-8")
    job = ["method=npylm", f"data.raw={tmp_path / 'raw.txt'}", "method.sweeps=1", "method.unigram_sweeps=3"]
    assert cws.load(train(*job)).cut("お茶") == ["お", "茶"]
    assert cws.load(train(*job, "method.kana_endings=false")).cut("お茶") == ["お茶"]
