"""Two made-up standards: the target writes a person's name as one word, and the source as two."""

import json
import random
import shutil

import numpy as np
import pytest

import cws
from cws.cli import convert, segment
from cws.corpus.corpus import Corpus
from cws.runtime.models.ensemble import Ensemble
from tests.runtime.contract import Fixed

SURNAMES, NAMES, VERBS = "王李张刘", ["小明", "国强", "秀兰"], ["喜欢", "买", "看见"]
SHARED, SOURCE_ONLY = ["绿茶", "书", "电风扇", "瓷器", "花"], ["云杉木", "雾岭"]


def lines(count, nouns, gap, tags=("", "", "")):
    draw = random.Random(count)
    for _ in range(count):
        name = f"{draw.choice(SURNAMES)}{gap}{draw.choice(NAMES)}".split()
        things = [each + tags[2] for each in draw.choices(nouns, k=2)]
        yield " ".join([*(each + tags[0] for each in name), draw.choice(VERBS) + tags[1], *things]) + "\n"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("standards")
    (folder / "target.txt").write_text("".join(lines(120, SHARED, "")), "utf-8")
    (folder / "source.txt").write_text("".join(lines(160, SHARED + SOURCE_ONLY, " ", ("/nr", "/v", "/n"))), "utf-8")
    return folder


@pytest.fixture(scope="module")
def both(files):
    return f"data.train={files / 'target.txt'}", f"data.source={files / 'source.txt'}"


@pytest.fixture(scope="module")
def coupled(train, both):
    return train("method=coupled", *both)


def test_one_coupled_model_segments_in_both_standards(coupled, tmp_path, capsys):
    text = "王小明喜欢云杉木雾岭"
    assert cws.load(coupled).cut(text) == ["王小明", "喜欢", "云杉木", "雾岭"]
    assert cws.load(coupled, standard="source").cut(text) == ["王", "小明", "喜欢", "云杉木", "雾岭"]
    assert json.loads((coupled / "metrics.json").read_text())["source_dev"]["f1"] == 1
    (tmp_path / "text").write_text(text, "utf-8")
    capsys.readouterr()
    segment.main([str(coupled), str(tmp_path / "text"), "--standard", "source"])
    assert capsys.readouterr().out == "王 小明 喜欢 云杉木 雾岭\n"


def test_conversion_rewrites_sure_sentences_and_counts_the_rest(coupled, tmp_path, capsys):
    given, output = tmp_path / "given.txt", tmp_path / "converted.txt"
    given.write_text("李 国强 买 绿茶 书\n甲 乙丙丁戊己 庚 辛壬癸 子丑\n", "utf-8")
    convert.main([str(coupled), str(given), "-o", str(output)])
    assert output.read_text("utf-8") == "李国强 买 绿茶 书\n"
    assert "dropped 1" in capsys.readouterr().err
    convert.main([str(coupled), str(given), "-o", str(output), "--threshold", "0"])
    assert len(output.read_text("utf-8").splitlines()) == 2


def test_conversion_needs_a_coupled_model(sample_model, files, capsys):
    with pytest.raises(SystemExit):
        convert.main([str(sample_model), str(files / "target.txt")])
    assert "method=coupled" in capsys.readouterr().err


@pytest.mark.parametrize("task", ["words", "pos"])
def test_a_guide_passes_on_the_sources_words(train, both, task):
    model = cws.load(train("method=guide", f"method.source_task={task}", "method.conjoin=null", *both))
    assert model.cut("刘秀兰看见雾岭云杉木") == ["刘秀兰", "看见", "雾岭", "云杉木"]


def test_a_lexicon_travels_in_the_model(train, files, tmp_path):
    draw = random.Random(0)
    words = ["".join(chr(0x4E00 + draw.randrange(3000)) for _ in range(draw.randint(1, 4))) for _ in range(700)]
    (tmp_path / "train.txt").write_text("".join(" ".join(words[n : n + 6]) + "\n" for n in range(0, 600, 6)), "utf-8")
    (tmp_path / "words.txt").write_text("\n".join(words), "utf-8")
    folder = train(
        f"data.train={tmp_path / 'train.txt'}", f"data.lexicon={tmp_path / 'words.txt'}", "data.format=words"
    )
    shutil.rmtree(tmp_path)
    assert cws.load(folder).cut("".join(words[600:])) == words[600:]


@pytest.mark.parametrize("extra_labels", [0, 6])
def test_parts_of_speech_are_learnt_with_few_tags_or_many(train, files, tmp_path, extra_labels):
    rare = "".join(f"{chr(0x5000 + n)}/x{n} 书/n\n" for n in range(extra_labels))
    (tmp_path / "pos.txt").write_text((files / "source.txt").read_text("utf-8") + rare, "utf-8")
    folder = train("task=pos", f"data.train={tmp_path / 'pos.txt'}", f"data.dev={files / 'source.txt'}")
    expected = [("张", "nr"), ("国强", "nr"), ("买", "v"), ("电风扇", "n"), ("花", "n")]
    assert cws.load(folder).tag("张国强买电风扇花") == expected
    assert json.loads((folder / "metrics.json").read_text())["dev"]["joint_f1"] == 1


def test_votes_are_decoded_over_legal_transitions():
    text = Corpus.from_texts(["甲乙丙丁"])
    members = [Fixed(each) for each in ("甲乙丙 丁", "甲乙 丙丁", "甲 乙丙丁")]
    # The commonest tag of each character spells B I ? E, and of the legal paths only B I I E has seven votes.
    assert Ensemble(members, [1, 1, 1]).decode(text).words() == ["甲乙丙丁"]
    assert Ensemble(members, [1, 5, 1]).decode(text).words() == ["甲乙", "丙丁"]


@pytest.mark.parametrize("merge", ["votes", "marginals"])
def test_saved_models_merge_with_no_training_data(train, coupled, sample_model, merge):
    models = f"method.models=[{sample_model},{coupled},{coupled}]"
    merged, text = cws.load(train("method=ensemble", models, f"method.merge={merge}")), "王小明喜欢云杉木雾岭"
    assert merged.cut(text) == cws.load(coupled).cut(text)
    assert np.isfinite(merged.boundary_probs(text)).all()


@pytest.mark.parametrize(
    ("method", "setting"),
    [
        ("coupled", "method.mapping.B=S"),
        ("coupled", "method.ratio=-1"),
        ("coupled", "method.sentences=0"),
        ("guide", "method.conjoin=x"),
        ("ensemble", "method.weights=[1]"),
    ],
)
def test_a_bad_setting_is_named(train, method, setting):
    with pytest.raises(cws.InputError, match=setting.partition("=")[0]):
        train(f"method={method}", setting)


def test_an_ensemble_of_saved_models_refuses_entities_and_init(train, sample_model, tmp_path):
    (tmp_path / "a.bio").write_text("他 O\n去 O\n北 B-LOC\n京 I-LOC\n\n上 B-LOC\n海 I-LOC\n大 O\n\n" * 5, "utf-8")
    entities = train(f"data.train={tmp_path / 'a.bio'}", "trainer.max_epochs=1")
    with pytest.raises(cws.InputError, match="finds entities"):
        train("method=ensemble", f"method.models=[{sample_model},{entities}]")
    with pytest.raises(cws.InputError, match="builds its model anew"):
        train("method=ensemble", f"method.models=[{sample_model}]", f"init={sample_model}")
