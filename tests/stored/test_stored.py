"""What a release stored opens in this one, and gives what it gave then."""

import json
import shutil
from pathlib import Path

import pytest

from cws.cli import report
from cws.corpus.read import read_partial
from cws.models import Tagger
from cws.runtime import store
from cws.train import run
from tests.stored.make import TRUST
from tests.support.stored import MODELS, STORED, VERSIONS, check


@pytest.mark.parametrize("model", MODELS, ids=lambda path: f"{path.parents[1].name}-{path.name}")
def test_a_model_gives_its_output(model):
    check(model, model.parents[1], model.name)


def test_every_kind_of_part_is_stored():
    texts = "".join((model / "model.json").read_text("utf-8") for model in MODELS)
    assert [kind for kind in store._KINDS if f'"$kind": "{kind}"' not in texts] == []


@pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)
def test_a_stopped_run_resumes(version, tmp_path):
    folder = Path(shutil.copytree(version / "stopped", tmp_path / "run"))
    for file in (folder / "config.yaml", folder / "run.json"):
        file.write_text(file.read_text("utf-8").replace("/data/", f"{version / 'data'}/"), "utf-8")
    run(f"resume={folder}")
    check(folder, version, "run", 1e-2)
    assert "statistics,1,loss" not in (folder / "curves.csv").read_text()  # the first epoch came from the checkpoint


@pytest.mark.parametrize("checkpoint", sorted(STORED.glob("v*/tagger.ckpt")), ids=lambda path: path.parent.name)
def test_a_taggers_checkpoint_gives_its_model(checkpoint, tmp_path):
    Tagger.load_from_checkpoint(checkpoint, trust=TRUST).save(tmp_path)
    check(tmp_path, checkpoint.parent, "built")


@pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)
def test_a_finished_run_is_reported(version, tmp_path, capsys):
    report.main([str(version / "finished"), "--html", str(tmp_path / "page.html")])
    f1 = json.loads((version / "finished" / "metrics.json").read_text())["test"]["f1"]
    assert f"{100 * f1:.2f}" in capsys.readouterr().out
    assert "<del>" in (tmp_path / "page.html").read_text("utf-8")


@pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)
def test_partial_labels_are_read(version):
    (found,) = read_partial(version / "data" / "partial.txt")
    expected = json.loads((version / "expected.json").read_text("utf-8"))["partial"]
    assert [found.texts(), found.cuts.tolist()] == expected
