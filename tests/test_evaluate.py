"""``cws evaluate`` gives a saved model the figures that its run gave it."""

import json
import shutil
import subprocess
import sys

import pytest

from cws.cli import evaluate, report, segment
from cws.data import SAMPLE
from cws.runtime.engine import native
from tests.support.stored import STORED

TEST = str(SAMPLE / "test.txt")
TRAIN = str(SAMPLE / "train.txt")
TAGGED = str(SAMPLE / "source.txt")
ENTITIES = "小 B-PER\n王 I-PER\n去 O\n北 B-LOC\n京 I-LOC\n\n他 O\n在 O\n上 B-LOC\n海 I-LOC\n\n"


@pytest.fixture
def scores(capsys):
    def scores(*arguments):
        capsys.readouterr()
        evaluate.main([*map(str, arguments), "--json"])
        printed = capsys.readouterr()
        scores.messages = printed.err
        return json.loads(printed.out)

    return scores


def recorded(run, section="test"):
    return json.loads((run / "metrics.json").read_text("utf-8"))[section]


@pytest.mark.quick
def test_a_model_that_has_left_its_run_gets_the_runs_figures(sample_model, scores, tmp_path):
    found = scores(shutil.copytree(sample_model, tmp_path / "copy"), TEST, TRAIN)
    assert list(found) == [TEST, TRAIN]
    assert found[TEST] == recorded(sample_model.parent)
    assert found[TEST]["oov_rate"] > found[TRAIN]["oov_rate"] == 0


def test_each_standard_has_its_own_known_words_and_its_row_in_a_report(train, scores, capsys):
    other = f"+data.standards.other.train={TAGGED}", f"+data.standards.other.test={TEST}"
    run = train("method=easyadapt", f"data.train={TRAIN}", f"data.test={TEST}", *other, "trainer.max_epochs=1")
    found = scores(run, TEST, "--standard", "other")[TEST]
    assert found == recorded(run, "other_test") and found["oov_rate"] != recorded(run)["oov_rate"]
    report.main([str(run), "--errors"])
    printed = capsys.readouterr().out
    assert printed.splitlines()[2].split()[1:6:4] == ["other_test", f"{100 * found['f1']:.2f}"]
    assert "seed 0, on other_test" in printed


def test_thai_is_scored_in_its_usual_spelling_as_in_a_run(train, scores, file):
    gold = file("เเมว กิน ปลา ที่ บ้าน\nเขา ดื่ม นํ้า ทุก วัน\n" * 3)
    run = train(f"data.train={gold}", f"data.test={gold}", "trainer.max_epochs=1")
    assert scores(run, gold)[str(gold)] == recorded(run)
    assert scores(run, gold, "--train", gold)[str(gold)]["oov_rate"] == 0


def test_other_known_words(sample_model, scores, file):
    assert scores(sample_model, TEST, "--train", TEST)[TEST]["oov_rate"] == 0
    gold = file("我 喝 绿茶 吧\n")
    assert scores(sample_model, gold, "--words", file("我\n喝\n吧\n", "words"))[str(gold)]["oov_rate"] == 1 / 4


def test_labels_are_scored_where_both_sides_have_them(train, sample_model, scores, file):
    run = train("task=pos", f"data.train={TAGGED}", f"data.test={TAGGED}", "trainer.max_epochs=1")
    found = scores(run, TAGGED, TEST)
    assert found[TAGGED] == recorded(run) and "joint_f1" in found[TAGGED] and "joint_f1" not in found[TEST]
    assert "joint_f1" not in scores(sample_model, TAGGED)[TAGGED]
    scores(run, file("我/PRON 喝/VERB 绿茶/NOUN\n"))
    assert "lacks its labels, such as 'NOUN'" in scores.messages


def test_entities_are_scored_only_against_entities(train, sample_model, scores, file, capsys):
    gold = file(ENTITIES * 3)
    run = train(f"data.train={gold}", f"data.test={gold}", "trainer.max_epochs=1")
    assert scores(run, gold)[str(gold)] == recorded(run)
    for model, path, cause in ((run, TEST, "finds entities"), (sample_model, gold, "finds words")):
        with pytest.raises(SystemExit):
            scores(model, path)
        printed = capsys.readouterr()
        assert cause in printed.err and not printed.out


def test_an_earlier_releases_model_has_oov_scores_only_if_its_run_proves_them(scores, tmp_path):
    version = STORED / "v1"
    data = shutil.copytree(version / "data", tmp_path / "data")
    run = shutil.copytree(version / "finished", tmp_path / "run")
    shutil.copytree(version / "models" / "best", run / "model")
    for path in (run / "config.yaml", run / "run.json"):
        path.write_text(path.read_text("utf-8").replace("/data/", f"{data}/"), "utf-8")
    test = str(data / "test.txt")
    assert scores(run / "model", test)[test]["oov_rate"] == recorded(run)["oov_rate"] > 0
    with (data / "train.txt").open("a", encoding="utf-8") as train_file:
        train_file.write("云杉茶 好\n")
    assert scores(run, test)[test]["oov_recall"] is None
    assert "training words are not known" in scores.messages


def test_the_table_needs_no_training_stack(sample_model):
    unwanted = {"torch", "hydra"} if native.extension is None else {"torch", "hydra", "numba"}
    script = f"import sys; from cws.__main__ import main; main(); assert not {unwanted} & set(sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, "evaluate", sample_model, TEST], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    header, row = done.stdout.splitlines()
    assert header.split()[:4] == ["File", "P", "R", "F1"]
    assert row.split()[-4] == f"{100 * recorded(sample_model.parent)['f1']:.2f}"


@pytest.mark.parametrize(("path", "is_segmented"), [(TRAIN, True), (str(SAMPLE / "raw.txt"), False)])
def test_segmenting_a_gold_file_gets_a_warning(path, is_segmented, sample_model, capsys):
    segment.main([str(sample_model), path])
    assert ("looks segmented already" in capsys.readouterr().err) == is_segmented
