"""One run never replaces another unless it is asked to."""

import pytest
import yaml

import cws
from cws.data import SegmentationDataModule
from cws.train import run

pytestmark = pytest.mark.quick

QUIET = ("wandb.mode=disabled", "trainer.patience=null")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def weights(folder):
    return (folder / "model" / "arrays.safetensors").read_bytes()


def test_resuming_into_another_output_leaves_the_old_run_alone(train, tmp_path):
    old = train(*QUIET, "method=statistics", "trainer.max_epochs=2")
    before = contents(old)
    arguments = f"resume={old}", f"output={tmp_path / 'new'}", "trainer.max_epochs=4"
    run(*arguments)
    assert contents(old) == before
    assert weights(tmp_path / "new") == weights(train(*QUIET, "method=statistics"))
    assert (tmp_path / "new" / "curves.csv").read_text().count("statistics,1,loss") == 1
    with pytest.raises(cws.InputError, match="holds a finished run"):
        run(*arguments)


def test_a_run_that_finishes_while_another_reads_its_data_is_kept(tmp_path, monkeypatch):
    read = SegmentationDataModule.read_labelled_files
    finished = {}

    def read_slowly(data):
        monkeypatch.undo()
        run(*QUIET, "trainer.max_epochs=1", "seed=1", f"output={tmp_path}")
        finished.update(contents(tmp_path))
        read(data)

    monkeypatch.setattr(SegmentationDataModule, "read_labelled_files", read_slowly)
    with pytest.raises(cws.InputError, match="holds a finished run"):
        run(*QUIET, "trainer.max_epochs=1", f"output={tmp_path}")
    assert contents(tmp_path) == finished


def test_choosing_a_device_on_resuming_resets_no_other_key(train):
    folder = train(*QUIET, "trainer.max_epochs=1", "trainer.average=true")
    run(f"resume={folder}", "trainer.max_epochs=2", "trainer=cpu")
    trainer = yaml.safe_load((folder / "config.yaml").read_text("utf-8"))["trainer"]
    assert (trainer["max_epochs"], trainer["patience"], trainer["average"]) == (2, None, True)


def test_a_resumed_run_clears_up_after_a_kill(train, caplog):
    folder = train(*QUIET, "trainer.max_epochs=1")
    assert "the dev score rests on only 4 sentences" in caplog.text
    (folder / "checkpoints" / ".last.ckpt.77-0123abcd.new").write_bytes(b"half")
    (folder / ".model.77-0123abcd.new").mkdir()
    (folder / "stages" / ".first.77-0123abcd.old").mkdir(parents=True)
    of_another_command = folder / ".words.txt.78-0123abcd.new"
    of_another_command.touch()
    run(f"resume={folder}")
    assert list(folder.rglob(".*-0123abcd.*")) == [of_another_command]
    assert (folder / "stages" / "first").is_dir()
