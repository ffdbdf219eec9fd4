import csv
import json
import shutil
import statistics
from html.parser import HTMLParser
from pathlib import Path

import pytest
import yaml

from cws.__main__ import main
from cws.corpus.corpus import Corpus
from cws.data import SAMPLE
from cws.evaluation.predictions import Predictions
from cws.train import run

MARKUP = "<script>alert(1)</script>"
STORED = Path(__file__).parent / "stored"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    root = tmp_path_factory.mktemp("report")
    (root / "test.txt").write_text((SAMPLE / "test.txt").read_text("utf-8") + f"我 们 写 {MARKUP} &amp;\n", "utf-8")
    (root / "<i>词_表&.txt").write_text("相机\n", "utf-8")
    data = f"data.train={SAMPLE / 'train.txt'}", f"data.test={root / 'test.txt'}", "wandb.mode=disabled"
    for seed in (0, 1):
        run(*data, f"seed={seed}", "trainer.max_epochs=0", f"output={root / 'runs' / 'a' / str(seed)}")
        lexicon = f"data.lexicon={root / '<i>词_表&.txt'}"
        run(*data, f"seed={seed}", "trainer.max_epochs=3", lexicon, f"output={root / 'runs' / 'b' / str(seed)}")
    return root / "runs"


def test_the_table_has_means_deviations_and_significance(runs, tmp_path, capsys):
    main(["report", str(runs), "--csv", str(tmp_path / "t.csv"), "--latex", str(tmp_path / "t.tex")])
    untrained, trained = csv.DictReader((tmp_path / "t.csv").read_text("utf-8").splitlines())
    scores = [100 * json.loads(path.read_text())["test"]["f1"] for path in runs.glob("b/*/metrics.json")]
    assert (untrained["system"], untrained["runs"], untrained["p"]) == ("trainer.max_epochs=0", "2", "")
    assert float(trained["f1"]) == pytest.approx(statistics.mean(scores), abs=1e-3)
    assert float(trained["f1_sd"]) == pytest.approx(statistics.stdev(scores), abs=1e-3)
    assert float(trained["gain"]) > 20
    assert float(trained["p"]) < 0.01
    assert f"{statistics.mean(scores):.2f} ± " in capsys.readouterr().out
    assert r"\textless{}i\textgreater{}词\_表\&.txt" in (tmp_path / "t.tex").read_text("utf-8")


def test_another_baseline(runs, capsys):
    main(["report", str(runs), "--baseline", "trainer.max_epochs=3"])
    assert " -" in capsys.readouterr().out.splitlines()[1]


def test_the_page_keeps_text_as_text_and_loads_nothing(runs, tmp_path):
    main(["report", str(runs), "--html", str(tmp_path / "page.html")])
    tags, attributes, text, parser = set(), set(), [], HTMLParser()
    parser.handle_starttag = lambda tag, pairs: (tags.add(tag), attributes.update(dict(pairs)))
    parser.handle_data = text.append
    parser.feed((tmp_path / "page.html").read_text("utf-8"))
    assert {"svg", "ins", "del"} <= tags
    assert not {"script", "i"} & tags
    assert not {"src", "href"} & attributes
    assert {MARKUP, "&amp;"} <= set(text)


@pytest.mark.parametrize("name", ["run.json", "config.yaml", "metrics.json", "predictions.json", "curves.csv"])
def test_a_damaged_file_is_named(runs, tmp_path, capsys, name):
    folder = shutil.copytree(runs / "b" / "0", tmp_path / "run", ignore=shutil.ignore_patterns("model", "checkpoints"))
    whole = (folder / name).read_bytes()
    cut = whole[:20] if name == "config.yaml" else whole[:-3]
    for content in (b"", cut, b"\0" * 99, b"\xff\xfe", b"[1]", b'{"version": [], "dev": 1}'):
        (folder / name).write_bytes(content)
        with pytest.raises(SystemExit):
            main(["report", str(folder), "--csv", str(tmp_path / "t.csv"), "--html", str(tmp_path / "t.html")])
        (message,) = capsys.readouterr().err.splitlines()
        assert f"{name}: the file is damaged" in message
        assert not (tmp_path / "t.csv").exists()


def test_a_file_of_a_run_is_not_written_over(runs, capsys):
    with pytest.raises(SystemExit):
        main(["report", str(runs), "--csv", str(runs / "a" / "0" / "curves.csv")])
    assert "would overwrite" in capsys.readouterr().err


def test_an_unfinished_run_is_left_out(runs, tmp_path, capsys):
    shutil.copytree(runs / "b", tmp_path / "b", ignore=shutil.ignore_patterns("model", "checkpoints"))
    (tmp_path / "b" / "1" / "metrics.json").unlink()
    main(["report", str(tmp_path)])
    output = capsys.readouterr()
    assert "1: left out as unfinished" in output.err
    assert "±" not in output.out


def test_a_folder_with_no_run(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main(["report", str(tmp_path)])
    assert "no finished run" in capsys.readouterr().err


@pytest.fixture
def mistaken(runs, tmp_path):
    """A run whose output is known."""
    folder = shutil.copytree(runs / "b" / "0", tmp_path / "run", ignore=shutil.ignore_patterns("model", "checkpoints"))
    train = ["他 不是 学生", "不是 我", "这 不 是 书", "研究 生命", "研究生 的 命"]
    gold = ["他 爱 云杉茶 了", "研究 生命 的 他", "我 不是 他", "喝 云杉茶", "他 <b>\x1b[2J 的", "雾岭"]
    predicted = ["他 爱 云杉 茶 了", "研究生 命 的 他", "我 不 是 他", "喝 云杉 茶", "他 <b> \x1b[2J 的", "雾岭"]
    corpora = (Corpus.from_words(map(str.split, lines)) for lines in (gold, predicted, train))
    Predictions.of("test", *corpora).save(folder)
    return folder


def printed(capsys, *arguments):
    main(["report", *map(str, arguments), "--errors"])
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()[4:] if line and line[:5] != "Times"]


def test_wrong_cuts_by_kind(mistaken, capsys):
    assert printed(capsys, mistaken, "--top", 1) == [
        "New words: 3 of 5 errors (60%), 2 different",
        "2 云杉茶 云杉 茶 0 : 0 他爱【云杉茶】了",
        "Known words cut wrongly: 1 of 5 errors (20%), 1 different",
        "1 研究 生命 研究生 命 1 : 0 【研究生命】的他",
        "Cut both ways in training: 1 of 5 errors (20%), 1 different",
        "1 不是 不 是 2 : 1 我【不是】他",
    ]


def test_wrong_cuts_stay_text(mistaken, tmp_path, capsys):
    assert "\x1b" not in "".join(printed(capsys, mistaken, "--html", tmp_path / "page.html"))
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "他爱<mark>云杉茶</mark>了<br>喝<mark>云杉茶</mark>" in page
    assert "<mark>&lt;b&gt;" in page
    assert "<b>" not in page


def test_wrong_cuts_of_a_run_that_recorded_less(mistaken, capsys):
    path = mistaken / "predictions.json"
    fields = json.loads(path.read_text("utf-8")) | {"version": 1}
    del fields["in_training"]
    path.write_text(json.dumps(fields))
    lines = printed(capsys, mistaken)
    assert "did not record" in lines[0]
    assert "Known words cut wrongly: 2 of 5 errors (40%), 2 different" in lines

    Predictions.of("test", Corpus.from_words([["雾岭"]]), Corpus.from_words([["雾", "岭"]]), None).save(mistaken)
    assert printed(capsys, mistaken)[1:] == ["Wrong cuts: 1 of 1 errors (100%), 1 different", "1 雾岭 雾 岭 【雾岭】"]
    path.unlink()
    assert printed(capsys, mistaken) == ["The run has no predictions.json."]


def test_a_run_records_how_its_training_set_cuts_its_mistakes(runs):
    counts = Predictions.read(runs / "a" / "0").in_training
    words = (SAMPLE / "train.txt").read_text("utf-8").split()
    single = {word: count for word, count in counts.items() if " " not in word}
    assert single
    assert single == {word: words.count(word) for word in single}


@pytest.fixture
def versions(tmp_path):
    """A stored run of version 1, another of version 2, and the second again as version 3 with another seed."""
    for version in (1, 2):
        shutil.copytree(STORED / f"v{version}" / "finished", tmp_path / f"v{version}")
    folder = shutil.copytree(tmp_path / "v2", tmp_path / "v3")
    edit(folder / "run.json", version=3)
    encoder = yaml.safe_load((folder / "config.yaml").read_text("utf-8"))["encoder"]
    if "sparse" in encoder:
        encoder["sparse"] = None
    edit(folder / "config.yaml", seed=7, encoder=encoder, model={"_target_": "cws.models.Tagger"})
    return tmp_path


def edit(path, **changes):
    """Change top-level keys of a JSON or YAML file. What is written is both."""
    path.write_text(json.dumps(yaml.safe_load(path.read_text("utf-8")) | changes), "utf-8")


def rows_of(folder):
    main(["report", str(folder), "--csv", str(folder / "t.csv"), "--html", str(folder / "t.html"), "--errors"])
    return [(row["system"], row["runs"]) for row in csv.DictReader((folder / "t.csv").read_text("utf-8").splitlines())]


@pytest.mark.quick
def test_runs_of_every_version_are_read_and_equal_settings_share_a_row(versions):
    (first, first_runs), (second, second_runs) = rows_of(versions)
    assert (first_runs, second_runs) == ("1", "2")
    assert first != second


@pytest.mark.quick
def test_the_old_default_of_encoder_sparse_equals_null(versions):
    shutil.rmtree(versions / "v1")
    edit(versions / "v2" / "config.yaml", encoder={"name": "bilstm", "sparse": False})
    edit(versions / "v3" / "config.yaml", encoder={"name": "bilstm", "sparse": None})
    assert [runs for _, runs in rows_of(versions)] == ["2"]
    edit(versions / "v3" / "config.yaml", encoder={"name": "bilstm", "sparse": False})
    assert [runs for _, runs in rows_of(versions)] == ["1", "1"]


@pytest.mark.quick
def test_a_model_class_names_its_row(versions):
    shutil.rmtree(versions / "v1")
    edit(versions / "v3" / "config.yaml", model={"_target_": "mine.MyTagger"})
    assert rows_of(versions) == [("model=Tagger", "1"), ("model=MyTagger", "1")]
