"""Reports on sweeps. The runs are written here directly, so that their scores are known and no model is trained."""

import csv
import json
import re
import shutil
import statistics
from itertools import count, product
from xml.etree import ElementTree

import numpy as np
import pytest

from cws.__main__ import main
from cws.evaluation.counts import CORRECT, COUNTS, GOLD, LABELLED, LABELS_CORRECT, PREDICTED, scores
from cws.evaluation.predictions import Predictions

SENTENCES = 50
WORDS = 1000  # in each sentence


class Runs:
    def __init__(self, folder):
        self.folder = folder
        self._numbers = count()
        self._random = np.random.default_rng(0)

    def add(self, f1, method="crf", seed=0, joint=None, tests=None, options=None, **data):
        """Write a run. ``tests`` maps each of its splits to a name for that split's sentences."""
        folder = self.folder / str(next(self._numbers))
        folder.mkdir(parents=True)
        config = {"seed": seed, "data": data, "method": {"name": method, **(options or {})}}
        metrics = {}
        for number, (split, text) in enumerate((tests or {"test": "a"}).items()):
            counts = np.zeros((SENTENCES, COUNTS), np.int64)
            counts[:, GOLD] = counts[:, PREDICTED] = WORDS
            counts[:, CORRECT] = self._random.binomial(WORDS, f1 / 100, SENTENCES)
            if joint:
                counts[:, LABELLED] = WORDS
                counts[:, LABELS_CORRECT] = self._random.binomial(WORDS, joint / 100, SENTENCES)
            lines = [text] * SENTENCES
            Predictions(split, lines, lines, [], counts, False).save(
                folder, None if split in ("dev", "test") else number + 1
            )
            metrics[split] = scores(counts.sum(axis=0))
        for name, content in {"run.json": {"version": 3}, "config.yaml": config, "metrics.json": metrics}.items():
            (folder / name).write_text(json.dumps(content))

    def report(self, *options):
        table = self.folder.with_name("table.csv")
        main(["report", str(self.folder), "--csv", str(table), *map(str, options)])
        return list(csv.DictReader(table.read_text("utf-8").splitlines()))


@pytest.fixture
def runs(tmp_path):
    return Runs(tmp_path / "runs")


@pytest.fixture
def curve(runs):
    """Two methods by three sizes. ``best`` is 2 points better at each, and the last size is all of the data."""
    for method, (limit, f1), seed in product(("crf", "best"), ((1000, 90), (100, 80), (None, 94)), range(3)):
        runs.add(f1 + 2 * (method == "best"), method, seed, limit=limit)
    return runs


@pytest.mark.quick
@pytest.mark.parametrize(
    "options", [["--baseline", "crf"], ["--baseline", "method=crf"], ["--x", "data.limit"]], ids=" ".join
)
def test_each_row_is_compared_with_the_baseline_of_its_own_size(curve, options):
    rows = curve.report(*options)
    assert [(row["method"], row["data.limit"]) for row in rows] == [*product(("crf", "best"), ("1000", "100", ""))]
    assert [row["p"] for row in rows[:3]] == ["", "", ""]
    for baseline, row in zip(rows[:3], rows[3:], strict=True):
        assert row["baseline"] == baseline["system"]
        assert float(row["gain"]) == pytest.approx(float(row["f1"]) - float(baseline["f1"]), abs=1e-3)
        assert 0 < float(row["gain_low"]) < float(row["gain"]) < float(row["gain_high"]) < 4
        assert row["tested_over"] == "3 seeds, 50 sentences"


def test_a_size_as_the_baseline_keeps_each_method_apart(curve):
    rows = curve.report("--baseline", "data.limit=100")
    assert [round(float(row["gain"])) for row in rows if row["gain"]] == [10, 14, 10, 14]


def test_a_row_with_no_baseline_of_its_size_is_not_compared(curve):
    curve.add(85, "best", limit=300)
    last = curve.report("--baseline", "crf")[-1]
    assert (last["gain"], last["tested_over"]) == ("", "no test: no baseline has these settings")


def test_a_first_curve_of_one_point_is_the_baseline_of_that_point_alone(runs):
    runs.add(80, limit=100)
    runs.add(82, "best", limit=100)
    runs.add(90, "best", limit=1000)
    assert [bool(row["gain"]) for row in runs.report("--x", "data.limit")] == [False, True, False]


def test_a_whole_name_is_the_baseline_of_its_variants(runs):
    runs.add(92, lexicon=["words.txt"])
    runs.add(90, lexicon=[])
    runs.add(93, "best", lexicon=[])
    assert [row["baseline"] for row in runs.report("--baseline", "method=crf")] == ["method=crf", "", "method=crf"]


def test_the_table_by_a_key_in_text_and_latex(curve, tmp_path, capsys):
    rows = curve.report("--x", "data.limit", "--latex", tmp_path / "t.tex")
    header, crf, best = capsys.readouterr().out.splitlines()[:3]
    assert header.split() == ["System", "100", "1000", "all"]
    assert crf.split()[:2] == ["method=crf", f"{float(rows[1]['f1']):.2f}"]
    assert (crf.count("*"), best.count("*")) == (0, 3)
    latex = (tmp_path / "t.tex").read_text("utf-8")
    assert re.findall(r"\\(?:\w+rule|hline)", latex) == [r"\toprule", r"\midrule", r"\bottomrule"]
    assert [line.count(r"\textbf") for line in latex.splitlines() if line.startswith("method=")] == [0, 3]
    assert "3 seeds, 50 sentences" in latex


def test_the_plot_has_a_band_of_one_deviation_for_each_method(curve, tmp_path):
    rows = curve.report("--x", "data.limit", "--plot", tmp_path / "p.svg", "--html", tmp_path / "p.html")
    svg = ElementTree.parse(tmp_path / "p.svg")
    bands, lines = (
        [np.array([point.split(",") for point in each.get("points").split()], float) for each in svg.findall(tag)]
        for tag in ("{*}polygon", "{*}polyline")
    )
    assert len(bands) == len(lines) == (tmp_path / "p.html").read_text("utf-8").count("<polygon") == 2
    (_, small), (_, large), _ = lines[0]
    pixels_per_point = (small - large) / (float(rows[0]["f1"]) - float(rows[1]["f1"]))
    assert (bands[0][-1, 1] - bands[0][0, 1]) / pixels_per_point == pytest.approx(2 * float(rows[1]["f1_sd"]), abs=0.02)


def test_a_plot_as_pdf(curve, tmp_path):
    curve.report("--x", "data.limit", "--plot", tmp_path / "p.pdf")
    assert (tmp_path / "p.pdf").read_bytes().startswith(b"%PDF")


def test_a_method_that_lacks_the_key_is_a_flat_line(runs, capsys):
    runs.add(90)
    for gamma in (1, 0.1):
        runs.add(91, "entropy", options={"gamma": gamma})
    runs.report("--x", "method.gamma")
    header, crf, entropy = (line.split() for line in capsys.readouterr().out.splitlines()[:3])
    assert header == ["System", "0.1", "1"]
    assert crf[1] == crf[2]
    assert len(entropy) == 3


def test_methods_as_the_columns(runs, capsys):
    for limit in (10, 20):
        runs.add(90, limit=limit)
        runs.add(91, "entropy", options={"gamma": 1}, limit=limit)
    runs.report("--x", "method")
    header, *lines = (line.split() for line in capsys.readouterr().out.splitlines()[:3])
    assert header == ["System", "crf", "entropy"]
    assert [(line[0], len(line)) for line in lines] == [("data.limit=10", 3), ("data.limit=20", 3)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--x", "data.limt"], "no such key; try data.limit, method"),
        (["--x", "seed"], "averages over that key"),
        (["--plot", "p.svg"], "--plot needs the key"),
        (["--x", "data.limit", "--plot", "p.jpg"], "end the name in one of"),
        (["--metric", "joint_f1"], "no run there has the score joint_f1"),
        (["--baseline", "npycrf"], "give a run's folder or one of"),
    ],
)
def test_a_mistake_gets_one_line(curve, tmp_path, capsys, options, message):
    with pytest.raises(SystemExit):
        curve.report(*options)
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "table.csv").exists()


def test_one_seed_is_said_to_cover_the_sentences_only(runs, capsys):
    runs.add(90)
    runs.add(90)  # A repeat of a seed is not a second seed.
    runs.add(91, "best")
    assert runs.report()[1]["tested_over"] == "50 sentences only"
    assert "Train more seeds" in capsys.readouterr().out


def test_parts_of_speech_get_joint_f1(runs, capsys):
    runs.add(95, joint=90)
    runs.add(95, "best", joint=93)
    rows = runs.report("--metric", "joint_f1")
    assert [round(float(row["joint_f1"])) for row in rows] == [90, 93]
    assert round(float(rows[1]["gain"])) == 3
    assert "Joint F1" in capsys.readouterr().out.splitlines()[0]


def test_folds_are_averaged_and_compared_in_pairs(runs, capsys):
    levels = (80, 90, 85)
    for fold, f1 in enumerate(levels):
        runs.add(f1, folds=3, fold=fold, tests={"test": str(fold)})
        runs.add(f1 + 3, "best", folds=3, fold=fold, tests={"test": str(fold)})
    runs.add(70, "perceptron", folds=3, fold=0, tests={"test": "0"})
    crf, best, unfinished = runs.report()
    assert (crf["runs"], round(float(crf["f1"]))) == ("3", statistics.mean(levels))
    assert best["tested_over"] == "3 folds"
    assert float(best["p"]) < 0.05
    assert (unfinished["p"], unfinished["tested_over"]) == ("", "no test: the sentences differ")
    assert "method=perceptron: the mean is over only 1 of its 3 folds" in capsys.readouterr().err


def test_each_test_file_gets_a_row_and_a_best_score(runs, tmp_path):
    tests = {"test/news.txt": "a", "test/novel.txt": "b"}
    runs.add(90, tests=tests)
    runs.add(93, "best", tests=tests)
    rows = runs.report("--latex", tmp_path / "t.tex", "--html", tmp_path / "t.html", "--errors")
    assert [(row["split"], bool(row["p"])) for row in rows] == [(each, p) for p in (False, True) for each in tests]
    lines = (tmp_path / "t.tex").read_text("utf-8").splitlines()
    assert [r"\textbf" in line for line in lines if line.startswith("method=")] == [False, False, True, True]


def test_a_repeat_does_not_move_the_mean_or_narrow_the_deviation(runs, capsys):
    runs.add(80)
    runs.add(90, seed=1)
    before = runs.report()
    shutil.copytree(runs.folder / "1", runs.folder / "again")
    assert runs.report() == before
    assert "again: the same settings and seed as" in capsys.readouterr().err


def test_a_file_that_changed_between_runs_is_named(runs, capsys):
    for seed in range(2):
        runs.add(90, seed=seed)
        facts = {"version": 3, "data_sha256": {"train.txt": str(seed), "test.txt": "same"}}
        (runs.folder / str(seed) / "run.json").write_text(json.dumps(facts))
    runs.report()
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("train.txt: changed between the runs")


def test_a_standard_that_some_runs_lack_is_a_swept_key(runs):
    runs.add(90, standards={})
    runs.add(92, standards={"ud": {"train": "/corpora/ud.txt"}})
    rows = runs.report("--x", "data.standards.ud.train")
    assert [row["data.standards.ud.train"] for row in rows] == ["", "/corpora/ud.txt"]
    assert rows[1]["system"] == "data.standards.ud.train=ud.txt"


def test_a_standards_test_file_is_compared_in_that_standard(runs):
    for method, f1 in (("easyadapt", 90), ("best", 93)):
        runs.add(f1, method, tests={"dev": "a", "ud_test": "a"}, standards={"ud": {"train": "x", "test": "y"}})
    rows = runs.report()
    assert [row["split"] for row in rows] == ["dev", "ud_test"] * 2
    assert float(rows[3]["gain"]) == pytest.approx(float(rows[3]["f1"]) - float(rows[1]["f1"]), abs=1e-3)


def test_a_run_that_predates_a_rule_is_one_system_with_a_new_run(runs):
    for seed, rules in enumerate(({"urls": None}, {"urls": None, "thai": None})):
        runs.add(90, seed=seed)
        path = runs.folder / str(seed) / "config.yaml"
        path.write_text(json.dumps(json.loads(path.read_text()) | {"rules": rules}))
    assert [row["runs"] for row in runs.report()] == ["2"]


def test_a_setting_stays_text_everywhere(runs, tmp_path):
    for name in ("=1+1", "<b>$x$"):
        runs.add(90, train=name)
    rows = runs.report("--x", "data.train", "--html", tmp_path / "t.html", "--plot", tmp_path / "p.svg")
    assert [row["data.train"] for row in rows] == ["'=1+1", "<b>$x$"]
    assert "<b>" not in (tmp_path / "t.html").read_text("utf-8")
    assert "<b>$x$" in [each.text for each in ElementTree.parse(tmp_path / "p.svg").findall("{*}text")]
