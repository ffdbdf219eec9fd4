"""The tagger that runs after the segmenter: its mathematics, its command, and the ways to its tags."""

import itertools
import json
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cws
from cws.cli import evaluate, segment, tagger
from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus
from cws.data import SAMPLE
from cws.features.lexicon import Lexicon
from cws.integrations import sklearn_tokenizer
from cws.runtime.engine import native
from cws.runtime.tagging import WordTagger, features
from cws.tagging import train_tagger
from cws.tagging.dictionary import TagDictionary
from cws.tagging.perceptron import Examples, Perceptron
from tests.runtime.contract import random_texts
from tests.runtime.test_model_fuzz import changed
from tests.support.stored import STORED

TAGGED = SAMPLE / "source.txt"
TEXT = "这家商店的水果很新鲜，他爱喝云杉茶。"


@pytest.fixture(scope="module")
def model(sample_model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tagged") / "model"
    tagger.main([str(sample_model), str(TAGGED), "-o", str(folder)])
    return folder


@pytest.fixture(scope="module")
def segmenter(model):
    return cws.load(model)


def tagged_corpus(sentences):
    corpus = Corpus.from_words([word for word, _ in sentence] for sentence in sentences)
    names, tags = np.unique([tag for sentence in sentences for _, tag in sentence], return_inverse=True)
    corpus.labels = np.repeat(tags, np.diff(corpus.word_offsets())).astype(np.int16)
    corpus.label_names = tuple(names.tolist())
    return corpus


def tags_of(word_tagger, alphabet, *sentences):
    return [word_tagger.tag_names[tag] for tag in word_tagger.tag(Corpus.from_words(sentences), alphabet)]


@pytest.mark.quick
@pytest.mark.parametrize(
    "options", [{}, {"user_dict": ["云杉茶", ("水果", 0)], "keep": [r"\d+"], "kana": True, "thai": True}]
)
def test_the_words_are_those_of_cut_and_of_the_model_alone(model, sample_model, options):
    texts = [TEXT, "", " ", "a b", *random_texts(5, 60)]
    segmenter = cws.load(model, **options)
    tagged = segmenter.tag_batch(texts)
    assert tagged == list(map(segmenter.tag, texts))
    assert [[word for word, _ in pairs] for pairs in tagged] == cws.load(sample_model, **options).cut_batch(texts)


@pytest.mark.parametrize("in_c", [True, False])
def test_the_tags_are_the_best_of_all_sequences(segmenter, in_c, monkeypatch):
    if not in_c:
        monkeypatch.setattr(native, "extension", None)
    random = np.random.default_rng(0)
    words = ["我", "喝", "绿茶", "我", "2024年"]
    alphabet = segmenter.model.alphabet
    corpus = Corpus.from_words([words])
    spelling = features.spelling_attributes(corpus.chars, corpus.word_offsets(), alphabet)
    templates = features.parse_templates(["word", "last[-1] length"])
    keys = [features.feature_keys(spelling, np.array([0, 5]), templates, number).tolist() for number in range(2)]
    for _ in range(20):
        weights = {key: random.integers(-999, 999, 3) for key in sorted({*keys[0], *keys[1]})}
        transitions = random.integers(-999, 999, (4, 3), np.int32)
        word_tagger = WordTagger(
            list("abc"),
            templates,
            words=spelling[0, :1],
            word_profiles=np.ones(1, np.int32),
            profiles=np.zeros((2, 4), np.int32),
            allowed=np.array([[True, True, True], [True, False, True]]),  # 我 is never b.
            keys=np.array(list(weights), np.uint64),
            starts=3 * np.arange(len(weights) + 1, dtype=np.int32),
            entries=np.concatenate([256 * row + np.arange(3) for row in weights.values()]).astype(np.int32),
            transitions=transitions,
        )
        totals = {}
        for path in itertools.product([0, 2], range(3), range(3), [0, 2], range(3)):
            emitted = sum(weights[own_keys[word]][tag] for own_keys in keys for word, tag in enumerate(path))
            totals[path] = emitted + sum(transitions[pair] for pair in itertools.pairwise((3, *path)))
        assert totals[tuple(word_tagger.tag(corpus, alphabet))] == max(totals.values())


@pytest.mark.skipif(native.extension is None, reason="needs the C extension")
def test_c_and_numpy_give_the_same_tags(segmenter, monkeypatch):
    texts = [*read_corpus(SAMPLE / "train.txt").texts(), "", TEXT * 250, "１２月的12月", *random_texts(7, 80)]
    corpus = segmenter.decoder.decode(texts)
    word_tagger, alphabet = segmenter.decoder.tagger, segmenter.model.alphabet

    def results():
        in_one_call = [word_tagger.tag_words(words, alphabet) for words in (corpus.sentences()[0], [], ["𠮷", "a"])]
        return word_tagger.tag(corpus, alphabet).tolist(), in_one_call

    in_c = results()
    monkeypatch.setattr(native, "extension", None)
    monkeypatch.setattr("cws.runtime.tagging.tagger._WORDS_AT_ONCE", 500)
    assert results() == in_c


def test_the_perceptron_averages_the_weights_after_each_sentence():
    random = np.random.default_rng(0)
    numbers = random.integers(0, 3, (12, 2), np.int32) + np.array([0, 3], np.int32)
    gold = random.integers(0, 3, 12)
    examples = Examples(np.arange(0, 13, 3), numbers, np.zeros(12, np.int64), np.ones((1, 3), bool), gold)
    perceptron = Perceptron(examples, num_features=6, margin=0.5)
    order = np.tile(np.arange(4), 3)
    perceptron.learn(order)

    def counts(words, path):
        """The rows are the six features, the three tags before, and the start."""
        found = np.zeros((10, 3))
        for word, tag, before in zip(words, path, (3, *path), strict=False):
            found[[*numbers[word], 6 + before], tag] += 1
        return found

    history = [np.zeros((10, 3))]
    for sentence in order:
        words = np.arange(3) + 3 * sentence
        paths = [path[::-1] for path in itertools.product(range(3), repeat=3)]  # Viterbi breaks ties from the end.
        scores = [(history[-1] * counts(words, path)).sum() + 0.5 * (gold[words] != path).sum() for path in paths]
        history.append(history[-1] + counts(words, gold[words]) - counts(words, paths[np.argmax(scores)]))
    learnt, weights, transitions = perceptron.averaged()
    mean = np.mean(history[1:], axis=0)
    assert np.vstack([weights, transitions]) == pytest.approx(mean[[*learnt, 6, 7, 8, 9]], abs=1e-5)


def test_in_training_a_word_is_known_only_from_other_folds():
    keys = np.array([7, 7, 8, *[9] * 27], np.uint64)
    profiles = TagDictionary(keys, np.array([0, 1, 1, *[0] * 27]), 2, keys[:0], keys[:0]).for_training()
    assert profiles.values[profiles.of_words[:4]].tolist() == [[0, 0, 0, 0]] * 3 + [[1, 0, 4, 0]]
    assert profiles.allowed[profiles.of_words[2:4]].tolist() == [[True, True], [True, False]]


def test_context_and_the_models_word_list_decide_a_tag(segmenter):
    alphabet = segmenter.model.alphabet
    words = [chr(0x4E00 + number) for number in range(82)]
    listed = dict(zip(words, itertools.cycle(["thing", "act"])))
    lexicon = Lexicon.of(dict.fromkeys(words, 1), alphabet, tags=listed)
    sentences = [[(word, "n" if listed[word] == "thing" else "v")] for word in words[:80]]
    sentences += [[("他", "r"), ("花", "v")], [("红", "a"), ("花", "n")]] * 15
    word_tagger = train_tagger(tagged_corpus(sentences), alphabet, segmenter.rules, [lexicon])
    assert tags_of(word_tagger, alphabet, ["他", "花"], ["红", "花"]) == ["r", "v", "a", "n"]
    assert tags_of(word_tagger, alphabet, words[80:81], words[81:]) == ["n", "v"]


def test_a_users_tag_wins_and_survives_pickling(model, caplog):
    segmenter = cws.load(model, [("云杉茶", 3, "brand"), ("商店", "v"), "水果"])
    expected = {("云杉茶", "brand"), ("商店", "v"), ("水果", "n")}
    assert expected <= set(segmenter.tag(TEXT)) and not caplog.text
    assert pickle.loads(pickle.dumps(segmenter)).tag(TEXT) == segmenter.tag(TEXT)


def test_the_formats_that_show_tags(model, sample_model, file, capsys):
    def output(folder, format, text=TEXT):
        segment.main([str(folder), str(file(f"{text}\n")), "--format", format, "--user-dict", str(dictionary)])
        return capsys.readouterr().out

    dictionary = file("云杉茶 3 brand\n", "words.txt")
    pairs = cws.load(model, dictionary).tag(TEXT)
    tags = [tag for _, tag in pairs]
    assert output(model, "slash").split() == list(map("/".join, pairs))
    long_pairs = cws.load(model, dictionary).tag(TEXT * 4000)
    assert output(model, "slash", TEXT * 4000) == " ".join(map("/".join, long_pairs)) + "\n"
    assert json.loads(output(model, "jsonl"))["labels"] == tags
    assert [line.split("\t")[4] for line in output(model, "conllu").splitlines() if "\t" in line] == tags
    assert output(model, "columns") == output(sample_model, "columns")


def test_the_tagger_is_scored_and_credited_and_needs_no_training_stack(model, capsys):
    evaluate.main([str(model), str(TAGGED), "--json"])
    scores = json.loads(capsys.readouterr().out)[str(TAGGED)]
    assert scores["f1"] >= scores["joint_f1"] > 0.9 * scores["f1"] and scores["oov_rate"] > 0
    assert "| tagger | The embedded sample (source.txt)" in (model / "README.md").read_text("utf-8")
    unwanted = {"torch"} if native.extension is None else {"torch", "numba"}
    script = f"import sys, cws; cws.load(sys.argv[1]).tag({TEXT!r}); assert not {unwanted} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script, model], check=True)


def test_fine_tuning_keeps_the_tagger(train, model):
    assert ("水果", "n") in cws.load(train(f"init={model}", "trainer.max_epochs=1")).tag(TEXT)


def test_what_cannot_be_tagged_is_refused(model, sample_model, file, tmp_path, capsys):
    new = tmp_path / "new"
    cases = {
        "no tags": (sample_model, SAMPLE / "train.txt", new),
        "has entities": (sample_model, file("王 B-PER\n明 I-PER\n去 O\n\n" * 3), new),
        "predicts labels itself": (STORED / "v1" / "models" / "pos", TAGGED, new),
        "--overwrite": (sample_model, TAGGED, model),
        "in the way": (sample_model, TAGGED, tmp_path),
    }
    for cause, (source, corpus, output) in cases.items():
        with pytest.raises(SystemExit, match="1"):
            tagger.main([str(source), str(corpus), "-o", str(output)])
        assert cause in capsys.readouterr().err and not new.exists()
    with pytest.raises(cws.InputError, match="cws tagger"):
        cws.load(sample_model).tag_batch([])


def test_a_changed_array_is_refused_or_gives_tags(segmenter):
    state = segmenter.decoder.tagger.state()
    corpus = segmenter.decoder.decode([TEXT])
    refused = 0
    for name in state.keys() - {"tag_names"}:
        for array in changed(state[name]):
            try:
                word_tagger = WordTagger(**state | {name: np.ascontiguousarray(array)})
            except ValueError:
                refused += 1
            else:
                assert set(word_tagger.tag(corpus, segmenter.model.alphabet)) <= set(range(len(state["tag_names"])))
    assert refused > 40


def test_a_vectorizer_keeps_some_tags(segmenter, model, file, tmp_path, monkeypatch):
    assert pickle.loads(pickle.dumps(sklearn_tokenizer(segmenter, tags="n")))("商店的水果") == ["商店", "水果"]
    with_entries = cws.load(model, [("水果商店", "n"), "水果", "这家"])
    assert sklearn_tokenizer(with_entries, tags=["n"], search=True)("这家水果商店")[:2] == ["水果商店", "水果"]
    with pytest.raises(cws.InputError, match="no tag NOUN; its tags are a c"):
        sklearn_tokenizer(segmenter, tags=["NOUN"])

    more = file("我/r 买/v 了/u 苹果/n 。/w\n他/r 去/v 了/u 学校/n 。/w\n")
    tagger.main([str(model), str(TAGGED), str(more), "-o", str(tmp_path / "zh")])
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[2] / "docs" / "guides" / "jieba.md").read_text("utf-8")
    names = {}
    exec(re.search(r"## Keywords.*?```python\n(.*?)```", page, re.S)[1], names)
    assert [words[0] for words in names["keywords"]] == ["商店", "学校"]
    assert not {"的", "了"} & set(names["words"])
