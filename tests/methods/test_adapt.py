"""``method=adapt`` and ``cws adapt``, on models of the embedded sample."""

import json
import os
import re

import numpy as np
import pytest

import cws
from cws.cli import adapt as command
from cws.cli import suggest
from cws.corpus.corpus import Corpus
from cws.data import SAMPLE
from cws.job.run import Run
from cws.train import run
from tests.runtime.contract import check_contract, random_texts
from tests.support.story import INVENTED, raw, story

ROOT = SAMPLE.parents[1]
TAGGED_MODEL = ROOT / "tests" / "support" / "example_model"
ORDINARY = (SAMPLE / "raw.txt").read_text("utf-8").split()
TERM = "雾岭云杉高山冷泡乌龙茶"


@pytest.fixture(scope="module")
def listed_model(train):
    """A model that has a lexicon of its training words, as the ready ones have."""
    return train("features.sources=[own_words]", f"data.lexicon={SAMPLE / 'lexicon.txt'}") / "model"


@pytest.fixture
def adapt(train, file):
    def adapt(model, *overrides, **texts):
        files = [f"data.{key}={file(text, f'{key}.txt')}" for key, text in texts.items()]
        return train("method=adapt", f"init={model}", "trainer.max_epochs=6", *files, *overrides)

    return adapt


def metrics(folder):
    return json.loads((folder / "metrics.json").read_text())


def share_whole(segmenter, sentences):
    found = [any(word in INVENTED for word in segmenter.cut("".join(words))) for words in sentences]
    return sum(found) / sum(any(word in INVENTED for word in words) for words in sentences)


@pytest.mark.quick
def test_the_words_of_raw_text_hold_in_other_sentences(adapt, listed_model, capsys):
    folder = adapt(listed_model, raw=raw(story()))
    before, after = cws.load(listed_model), cws.load(folder)
    unseen = story(200, seed=1)
    assert share_whole(before, unseen) < 0.7 and share_whole(after, unseen) > 0.9
    assert after.rules == before.rules
    assert (after.model.program is None) == (before.model.program is None)
    check_contract(after, random_texts(3, 30))

    figures = metrics(folder)["adapt"]
    assert figures["words"] == len((folder / "new_words.txt").read_text("utf-8").splitlines())
    texts = raw(story()).split()
    earlier = [set(before.spans(text)) for text in texts]
    lost = sum(len(spans - set(after.spans(text))) for spans, text in zip(earlier, texts, strict=True))
    assert figures["raw_text_changed"] == pytest.approx(lost / sum(map(len, earlier)))
    assert re.search(
        r"Learnt \d+ words.*\nIt now cuts .*% of the words of the raw text.*\n  \S+ -> ", capsys.readouterr().out
    )


@pytest.mark.parametrize("keys", [[], ["features=yang"], ["model=coupled"]], ids=str)
def test_a_term_is_learnt_and_other_text_is_scored_as_before(adapt, train, keys):
    model = train(*keys)
    before, after = cws.load(model), cws.load(adapt(model, lexicon=f"{TERM}\n云杉茶\n"))
    assert TERM not in before.cut(f"他喜欢{TERM}。")
    assert after.cut(f"他喜欢{TERM}和云杉茶。")[-4:] == [TERM, "和", "云杉茶", "。"]
    text = Corpus.from_texts(ORDINARY)
    for old, new in zip(before.model.scores(text), after.model.scores(text), strict=True):
        np.testing.assert_allclose(old, new, atol=1e-5)


def test_context_still_decides_and_a_count_of_0_breaks_a_word_up(adapt, listed_model):
    after = cws.load(adapt(listed_model, lexicon="欢学\n图书+馆 0\n"))
    assert after.cut("欢学") == ["欢学"]
    assert after.cut("我们喜欢学习。") == ["我们", "喜欢", "学习", "。"]
    assert after.cut("他在图书馆学习。")[2:4] == ["图书", "馆"]


def test_a_plus_moves_a_cut_that_the_model_has_elsewhere(adapt, listed_model, capsys):
    assert cws.load(listed_model).cut("喜欢学习") == ["喜欢", "学习"]
    after = cws.load(adapt(listed_model, "trainer.max_epochs=20", lexicon="喜+欢学习 0\n"))
    assert after.cut("喜欢学习") == ["喜", "欢学习"]
    assert "Learnt no new word.\nLearnt to break up 1 word: 喜+欢学习" in capsys.readouterr().out


def test_a_tag_alone_is_a_change_and_a_correction_gives_a_new_word_its_tag(adapt, capsys):
    before = cws.load(TAGGED_MODEL)
    tag = before.tag("。")[0][1]
    assert cws.load(adapt(TAGGED_MODEL, lexicon=f"他 3 {tag}\n")).tag("他") == [("他", tag)] != before.tag("他")
    assert "only their tags" in capsys.readouterr().out
    fixed = " ".join(f"{word}/{tag}" for word in ["他", "喜欢", "雾岭云杉茶", "。"])
    assert ("雾岭云杉茶", tag) in cws.load(adapt(TAGGED_MODEL, partial=fixed)).tag("他喜欢雾岭云杉茶。")


def test_a_segmented_line_among_partial_labels_gets_a_warning(adapt, listed_model, caplog):
    adapt(listed_model, partial=f"[[我们]]学习。\n他喜欢{TERM}，很好，真的。\n")
    assert "never join" not in caplog.text
    adapt(listed_model, partial=f"[[我们]]学习。\n他 喜欢 {TERM} 。\n")
    assert "partial.txt:2: in partial labels, spaces and bars never join a word" in caplog.text


def test_adapting_in_place_keeps_the_terms_of_the_data_and_spares_the_inputs(adapt, listed_model, file, capsys):
    folder = adapt(listed_model, lexicon="云杉茶\n")
    for terms, output, cause in (
        (folder / "new_words.txt", folder, "would replace this file"),
        (file(TERM), folder / "model", "a model's own folder"),
    ):
        with pytest.raises(SystemExit):
            command.main([str(folder), "--terms", str(terms), "-o", str(output), "--overwrite"])
        assert cause in capsys.readouterr().err
    assert (folder / "new_words.txt").read_text("utf-8") == "云杉茶\n"
    command.main([str(folder), f"data.lexicon={file(TERM)}", "wandb.mode=disabled", "-o", str(folder), "--overwrite"])
    assert cws.load(folder).cut(f"{TERM}和云杉茶") == [TERM, "和", "云杉茶"]
    assert "init, init, train | The embedded sample" in (folder / "model" / "README.md").read_text("utf-8")


def test_terms_from_a_pipe_are_refused(adapt, listed_model):
    reading, writing = os.pipe()
    with open(writing, "w", encoding="utf-8") as pipe:
        pipe.write(f"{TERM}\n")
    with open(reading), pytest.raises(cws.InputError, match="not a pipe"):
        adapt(listed_model, f"data.lexicon=/dev/fd/{reading}")


def test_terms_take_their_tags_and_the_tagger_stays(adapt, caplog):
    before = cws.load(TAGGED_MODEL)
    tag = before.tag("。")[0][1]
    after = cws.load(adapt(TAGGED_MODEL, lexicon=f"云杉茶 3 {tag}\n雾岭 3 xx\n"))
    assert ("云杉茶", tag) in after.tag("他喜欢云杉茶。")
    assert after.tag_batch(ORDINARY) == before.tag_batch(ORDINARY)
    assert "lexicon.txt:2: a term's tag is not used" in caplog.text


def test_corrections_are_all_learnt_and_survive_another_adaptation(adapt, listed_model):
    fixed = [
        ["我们", "喜", "欢", "饕餮兽", "。"],
        ["貔貅", "在图书馆", "学习", "。"],
        ["他", "看", "New", "York", "。"],
    ]
    first = adapt(listed_model, partial="".join(" ".join(words) + "\n" for words in fixed))
    second = adapt(first, lexicon="云杉茶\n")
    for segmenter in map(cws.load, (first, second)):
        assert segmenter.cut_batch(["我们喜欢饕餮兽。", "貔貅在图书馆学习。", "他看New York。"]) == fixed
        assert segmenter.cut("老师喜欢饕餮兽吗")[1:3] == ["喜欢", "饕餮兽"]
        assert segmenter.cut_batch(ORDINARY[:4]) == cws.load(listed_model).cut_batch(ORDINARY[:4])
    assert "云杉茶" in cws.load(second).cut("他喜欢云杉茶。")
    assert "dev" not in metrics(first)
    assert "init, init, train | The embedded sample" in (second / "model" / "README.md").read_text("utf-8")


def test_the_answers_to_suggest_are_learnt(adapt, listed_model, file, tmp_path):
    todo = tmp_path / "todo.txt"
    suggest.main([str(listed_model), str(file("他喜欢魑魅魍魉。\n")), "-n", "1", "--doubt", "0", "-o", str(todo)])
    answered = todo.read_text("utf-8").replace("魑魅魍魉", "[[魑魅魍魉]]")
    assert "魑魅魍魉" in cws.load(adapt(listed_model, partial=answered)).cut("他喜欢魑魅魍魉。")


def test_a_correction_overrules_discovery(adapt, listed_model):
    folder = adapt(listed_model, raw=raw(story()), partial="我们 喜欢 貔 貅 。\n")
    learnt = (folder / "new_words.txt").read_text("utf-8").split()
    assert "饕餮兽" in learnt and "貔貅" not in learnt


def test_what_cannot_be_learnt_is_named(adapt, listed_model, caplog):
    adapt(listed_model, partial="他 有 1 2 本 书 。\n我们 喜 欢 。\n我们 喜欢 。\n")
    assert "partial.txt:1: the correction between '1' and '2' is not learnt, as a rule" in caplog.text
    assert "between '喜' and '欢' is not learnt, as another correction may contradict it" in caplog.text


def test_with_nothing_to_learn_the_model_is_unchanged(listed_model, file, tmp_path, capsys):
    text = file("我们学习。\n", "a=b, [1].txt")
    command.main([str(listed_model), "--raw", str(text), "wandb.mode=disabled", "-o", str(tmp_path / "同 样")])
    assert "nothing to learn" in capsys.readouterr().out
    for name in ("model.json", "arrays.safetensors"):
        assert (tmp_path / "同 样" / "model" / name).read_bytes() == (listed_model / name).read_bytes()


def test_the_other_standards_of_a_model_stay(adapt, train):
    model = train(
        "method=easyadapt", f"data.train={SAMPLE / 'train.txt'}", f"+data.standards.b={SAMPLE / 'source.txt'}"
    )
    adapted = adapt(model, lexicon=f"{TERM}\n")
    assert cws.load(adapted).cut(TERM) == [TERM]
    assert cws.load(adapted, standard="b").boundary_probs(TERM) == cws.load(model, standard="b").boundary_probs(TERM)


def test_a_stopped_run_resumes_to_the_same_model(adapt, listed_model, tmp_path, monkeypatch):
    whole = adapt(listed_model, "trainer.checkpoint_seconds=0", lexicon=f"{TERM}\n", partial="我们 喜 欢 他 。\n")
    record = Run.record
    for stop, overrides in ((("words", 3), [f"repeat={whole}"]), (("corrections-1", 2), ["resume=true"])):

        def stopping(self, stage, step, values, stop=stop):
            if (stage, step) == stop:
                raise MemoryError
            record(self, stage, step, values)

        monkeypatch.setattr(Run, "record", stopping)
        with pytest.raises(MemoryError):
            run(*overrides, f"output={tmp_path / 'run'}")
    monkeypatch.undo()
    run(f"resume={tmp_path / 'run'}")
    text = f"我们喜欢他的{TERM}"
    assert cws.load(tmp_path / "run").boundary_probs(text) == cws.load(whole).boundary_probs(text)


def test_what_cannot_be_adapted_is_refused(adapt, train, listed_model):
    with pytest.raises(cws.InputError, match="needs init"):
        train("method=adapt")
    with pytest.raises(cws.InputError, match="only a single CRF"):
        adapt(train("method=perceptron", "trainer.max_epochs=1"), lexicon="云杉茶\n")
    with pytest.raises(cws.InputError, match=r"data\.partial takes corrected sentences"):
        adapt(listed_model, lexicon="云杉茶\n", train="我们 学习\n")
    with pytest.raises(cws.InputError, match=r"partial\.txt"):
        adapt(listed_model, partial="\n".join(ORDINARY))
    with pytest.raises(cws.InputError, match="holds entities"):
        adapt(listed_model, partial="喜 O\n欢 O\n鹭 B-LOC\n洲 I-LOC\n学 O\n习 O\n")
