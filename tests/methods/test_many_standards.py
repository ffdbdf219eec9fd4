"""Any number of standards in one model, from the command and from Python."""

import json
import logging
import pickle
import random
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

import cws
from cws import InputError
from cws.cli import segment
from cws.corpus.read import read_corpus
from cws.data import SAMPLE, Corpus, EasyAdaptDataModule, Part, SegmentationDataModule
from cws.job.run import Run
from cws.models import CoupledTagger, NPYCRFTagger, Tagger
from cws.runtime.models.linear import LinearModel
from cws.runtime.segmenter import read_model
from cws.train import run
from tests.mine import CNN, Biased
from tests.support.modules import trainer

# The standards cut the same phrases differently. Only "fine" cuts inside a number.
PHRASES = {
    "target": ["王 小明", "图书馆", "喝 绿茶", "2024 年", "在", "看 书"],
    "coarse": ["王小明", "图书馆", "喝绿茶", "2024年", "在", "看书"],
    "fine": ["王 小 明", "图书 馆", "喝 绿 茶", "20 24 年", "在", "看 书"],
}
EXPECTED = {name: " ".join(phrases).split() for name, phrases in PHRASES.items()}
TEXT = "".join(EXPECTED["target"])
SMALL = {"name": "bilstm", "hidden": 8, "embedding": 8}


def sentences(standard, count=40):
    shuffler = random.Random(0)
    return [" ".join(shuffler.sample(PHRASES[standard], 4)) for _ in range(count)]


def in_memory(data_class=EasyAdaptDataModule, count=40, **arguments):
    standards = {name: sentences(name, count) for name in ("coarse", "fine")}
    return data_class(sentences("target", count), **{"standards": standards} | arguments)


def cuts_by_standard(model, **options):
    return {name: cws.load(model, standard=name, **options).cut(TEXT) for name in PHRASES}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("标准 1")
    for name in PHRASES:
        (folder / f"{name}.txt").write_text("\n".join(sentences(name)) + "\n", "utf-8")
    return {name: folder / f"{name}.txt" for name in PHRASES}


@pytest.fixture(scope="module")
def overrides(files):
    fine = [f"+data.standards.fine.{split}={files['fine']}" for split in ("train", "test")]
    return [f"data.train={files['target']}", f"+data.standards.coarse={files['coarse']}", *fine, "trainer.max_epochs=2"]


@pytest.fixture(scope="module")
def best(train, overrides):
    return train("method=best", "method.classes=[]", *overrides)


def test_best_segments_in_each_standard(best, file, capsys):
    assert cuts_by_standard(best) == EXPECTED
    assert cws.load(best).cut(TEXT) == EXPECTED["target"]
    segment.main([str(best), str(file(TEXT)), "--standard", "fine"])
    assert capsys.readouterr().out.split() == EXPECTED["fine"]
    with pytest.raises(InputError, match="no standard 'ud'; it has target, coarse, fine"):
        cws.load(best, standard="ud")


def test_a_standard_is_an_ordinary_model_with_its_own_rules(best):
    for name, words in EXPECTED.items():
        segmenter = cws.load(best, standard=name)
        assert type(segmenter.model) is LinearModel and segmenter.model.plain
        assert len(segmenter.model.columns.sources) == 1
        assert segmenter.rules.numbers == (name != "fine")
        assert pickle.loads(pickle.dumps(segmenter)).cut(TEXT) == words
    assert cws.load(best, standard="fine", numbers=True).cut("2024年") == ["2024", "年"]


def test_a_standards_lexicon_has_the_other_words_in_its_lowest_band():
    others = {"other": {"train": ["红茶 很 好", "我 喝 绿 茶"], "dev": ["好"]}}
    data = EasyAdaptDataModule(["我 喝 绿茶"], ["我"], standards=others, features={"sources": ["own_words"]})
    featurizer = Tagger(data).featurizer
    bands = {}
    for name in featurizer.standard_names:
        (lexicon,) = featurizer.in_standard(name).columns.sources
        columns = dict(zip(lexicon.sizes, lexicon.columns(Corpus.from_texts(["绿茶红茶"]), data.alphabet), strict=True))
        bands[name] = columns["of"].tolist()
        # Each standard's version of the sentence that both have is kept from the other.
        assert columns["ob"].tolist() == ([2, 0, 2, 0] if name == "target" else [1, 1, 2, 1])
    assert bands["target"][2] < bands["target"][0] == bands["other"][2]


def test_the_model_of_one_standard_leads_to_the_others(best):
    model = cws.load(best, standard="coarse").model
    for name, words in EXPECTED.items():
        assert model.in_standard(name).decode_all(Corpus.from_texts([TEXT])).words() == words


def test_each_standard_is_scored(best):
    metrics = json.loads((best / "metrics.json").read_text())
    assert {name: scores["f1"] for name, scores in metrics.items()} == dict.fromkeys(
        ["dev", "coarse_dev", "fine_dev", "fine_test"], 1.0
    )
    assert "best,1,fine_dev_f1" in (best / "curves.csv").read_text()
    card = (best / "model" / "README.md").read_text("utf-8")
    assert "coarse.txt" in card and "coarse_dev" in card


def test_a_stopped_run_resumes_unless_a_standard_has_changed(overrides, files, file, tmp_path):
    extra = file(files["fine"].read_bytes())
    job = ["method=easyadapt", *overrides, f"+data.standards.extra={extra}", "trainer.checkpoint_seconds=0"]
    with mock.patch.object(Run, "record", side_effect=[None, MemoryError]), pytest.raises(MemoryError):
        run(*job, "wandb.mode=disabled", f"output={tmp_path / 'run'}")
    assert run(f"resume={tmp_path / 'run'}", f"output={tmp_path / 'resumed'}")["extra_dev"]["f1"] == 1
    assert cuts_by_standard(tmp_path / "resumed") == EXPECTED
    extra.write_text("我 喝 水\n", "utf-8")
    with pytest.raises(InputError, match="changed since the run began"):
        run(f"resume={tmp_path / 'run'}")


@pytest.mark.exhaustive
def test_best_learns_the_source_as_one_more_standard(train, files):
    job = [f"data.train={files['target']}", f"data.source={files['fine']}", f"+data.standards.coarse={files['coarse']}"]
    folder = train("method=best", "method.classes=[]", "method.retrain=false", "trainer.max_epochs=2", *job)
    assert cws.load(folder, standard="source").cut(TEXT) == EXPECTED["fine"]


@pytest.mark.exhaustive
def test_two_processes_score_each_standard(overrides, tmp_path):
    job = ["method=easyadapt", *overrides, "trainer=ddp", "trainer.devices=2", "wandb.mode=disabled"]
    subprocess.run([sys.executable, "-m", "cws.train", *job, f"output={tmp_path}"], check=True)
    assert "easyadapt,2,fine_dev_f1,1" in (tmp_path / "curves.csv").read_text()
    assert cuts_by_standard(tmp_path) == EXPECTED


def test_another_method_warns(train, overrides, caplog):
    folder = train(*overrides, "trainer.max_epochs=1")
    assert "method=crf does not use data.standards; method=best, easyadapt would" in caplog.text
    assert list(json.loads((folder / "metrics.json").read_text())) == ["dev"]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("data.standards=a.txt", "takes a name for each corpus"),
        ("+data.standards.target=a.txt", "target is the standard of data.train"),
        ("+data.standards.ud=[a.txt,b.txt]", "takes one file"),
        ("+data.standards.ud.tset=a.txt", "data.standards.ud.tset: no such key"),
        ("+data.standards.ud.dev=a.txt", "data.standards.ud.train is missing"),
        ("+data.standards.ud=没有.txt", "没有.txt: no such file; check data.standards.ud"),
    ],
)
def test_a_bad_value_is_refused(train, files, override, message):
    with pytest.raises(InputError, match=message):
        train("method=best", f"data.train={files['target']}", override)


ENCODERS = {
    "sparse": (Tagger, {}),
    "bilstm": (Tagger, {"encoder": SMALL | {"sparse": False}}),
    "subclass": (Biased, {"bias": 1.5}),
    "coupled": (CoupledTagger, {"source": [Corpus.from_words([EXPECTED["fine"]])]}),
}


@pytest.mark.parametrize("kind", ENCODERS)
def test_a_saved_standard_scores_as_the_module_does(kind, tmp_path):
    module, arguments = ENCODERS[kind]
    data = in_memory(features={"sources": [] if kind == "bilstm" else ["own_words"]})
    tagger = module(data, **arguments)
    fitter = trainer(max_epochs=1)
    fitter.fit(tagger, datamodule=data)
    assert {"dev/f1", "coarse_dev/f1", "fine_dev/f1"} <= set(fitter.callback_metrics)
    fitter.save_checkpoint(tmp_path / "last.ckpt")
    module.load_from_checkpoint(tmp_path / "last.ckpt").save(tmp_path / "model")

    saved_scores = []
    for name in PHRASES:
        model, _ = read_model(tmp_path / "model", "tests.mine.Biased", name)
        saved_scores.append(model.scores(Corpus.from_texts([TEXT]))[0])
        batch = tagger.featurizer.batch(tagger.featurizer.decoding_examples([TEXT], name))
        np.testing.assert_allclose(saved_scores[-1], tagger.eval()(batch)[0].detach(), atol=1e-4)
    assert not np.allclose(saved_scores[0], saved_scores[1]) and not np.allclose(saved_scores[1], saved_scores[2])
    assert (tmp_path / "model" / "model.json").read_text().count('"$kind": "bilstm"') == (kind == "bilstm")


def test_each_standard_is_calibrated_on_its_own_dev_set(tmp_path):
    unlike_its_training_text = {"train": sentences("fine"), "dev": sentences("coarse", 120)}
    data = in_memory(dev=sentences("target", 120), standards={"fine": unlike_its_training_text})
    tagger = Tagger(data)
    trainer(max_epochs=1).fit(tagger, datamodule=data)
    tagger.save(tmp_path)
    assert cws.load(tmp_path).model.temperature < 1 < cws.load(tmp_path, standard="fine").model.temperature


def test_parts_of_one_name_are_one_standard(files):
    target, coarse, fine = map(read_corpus, files.values())
    parts = [Part(target), Part(fine, standard="a"), Part(coarse), Part(fine, standard="b"), Part(fine, standard="a")]
    data = EasyAdaptDataModule.like(in_memory(), parts)
    assert data.domains(parts) == [1, 2, 3, 4, 2]
    assert list(Tagger(data).export().members) == ["target", "a", "b"]


@pytest.mark.parametrize(
    ("data_class", "standard", "message"),
    [
        (EasyAdaptDataModule, 2, r'Part\(standard=2\): .* as in standard="ud"'),
        (SegmentationDataModule, 1, r"Part\(standard=1\): .* CoupledTagger"),
        (SegmentationDataModule, -1, r"Part\(standard=-1\)"),
        (SegmentationDataModule, "ud", "a named standard needs EasyAdaptDataModule"),
        (EasyAdaptDataModule, "u d", "holds only letters"),
    ],
)
def test_a_part_in_a_standard_that_cannot_be_learnt_is_refused(data_class, standard, message):
    data = in_memory()
    with pytest.raises(InputError, match=message):
        Tagger(data_class.like(data, [Part(data.train), Part(data.train, standard=standard)]))


def test_what_cannot_keep_the_standards_apart_says_so(caplog):
    data = in_memory(count=20)
    with pytest.raises(InputError, match="cannot tell them apart"):
        Tagger(data, {"_target_": CNN(data.num_chars, data.num_tags), "sparse": False})
    with pytest.raises(InputError, match="words of one standard"):
        NPYCRFTagger(in_memory(count=20, raw=SAMPLE / "raw.txt"))
    with pytest.raises(InputError, match="not their labels"):
        Tagger(EasyAdaptDataModule([[("我", "r")]], standards={"ud": ["我 喝 水"]}, task="pos"))
    with pytest.raises(InputError, match="other domains"):
        swapped = in_memory(standards={name: sentences(name) for name in ("fine", "coarse")})
        trainer(max_epochs=1).fit(Tagger(data), datamodule=swapped)
    with caplog.at_level(logging.WARNING):
        Tagger(in_memory(SegmentationDataModule))
    assert "standards is not used by Tagger; EasyAdaptDataModule would use it" in caplog.text


def test_fine_tuning_starts_from_the_target_standard(best, caplog):
    tagger = Tagger(SegmentationDataModule(sentences("target")), init=best)
    assert tagger.export().decode_all(Corpus.from_texts([TEXT])).words() == EXPECTED["target"]
    assert "the others are not kept" in caplog.text
