"""Runs that are stopped, damaged, short of room, or inside someone else's job."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest

import cws
from cws.cli import report
from cws.job.run import Run
from cws.train import run
from tests.support.training_command import TRAIN, values, wandb_records

QUIET = ("wandb.mode=disabled", "trainer.max_epochs=2")
ENDLESS = ("wandb.mode=disabled", "trainer.max_epochs=100000", "trainer.patience=null", "trainer.checkpoint_seconds=0")

pytestmark = pytest.mark.usefixtures("sample_model")  # so that the kernels are compiled once


@pytest.mark.parametrize(
    ("number", "more"),
    [
        (signal.SIGINT, ["-m", "seed=0,1"]),
        pytest.param(signal.SIGTERM, ["trainer=ddp", "trainer.accelerator=cpu"], marks=pytest.mark.exhaustive),
    ],
    ids=["interrupted-sweep", "terminated-ddp"],
)
def test_a_stopped_command_says_so_and_resumes(tmp_path, number, more):
    with subprocess.Popen(
        [*TRAIN, *more, *ENDLESS, f"output={tmp_path}"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(tmp_path.rglob("last.ckpt")):
            time.sleep(0.02)
        process.send_signal(number)
        said = process.communicate(timeout=120)[1]
    (folder,) = (path.parent for path in tmp_path.rglob("config.yaml"))
    assert process.returncode == 128 + number and "Traceback" not in said
    assert said.count(f"resume={folder}") == 1
    assert not list(tmp_path.rglob("*.new")) and not (folder / "model").exists()


def test_sigterm_is_no_success_in_a_callers_process(tmp_path, monkeypatch):
    monkeypatch.setattr(Run, "record", lambda *_: os.kill(os.getpid(), signal.SIGTERM))
    with pytest.raises(SystemExit) as stop:
        run(*ENDLESS, f"output={tmp_path}")
    assert stop.value.code == 143


def test_a_killed_overwrite_leaves_the_model_and_no_scores(train, monkeypatch, caplog):
    folder = train()
    words = cws.load(folder).cut("我们在公园学习")
    monkeypatch.setattr(Run, "record", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(*QUIET, f"output={folder}", "overwrite=true", "optim.lr=0.001")
    with pytest.raises(SystemExit):
        report.main([str(folder)])
    assert cws.load(folder).cut("我们在公园学习") == words
    with pytest.raises(cws.InputError, match="unfinished run"):
        run(*QUIET, f"output={folder}")


@pytest.mark.parametrize("name", ["checkpoints/last.ckpt", "run.json", "config.yaml"])
@pytest.mark.parametrize("damage", ["zeroed", "empty"])
def test_a_damaged_file_is_named(sample_model, tmp_path, name, damage):
    file = shutil.copytree(sample_model.parent, tmp_path / "run") / name
    data = bytearray(file.read_bytes())
    data[len(data) // 8 : len(data) // 4] = bytes(len(data) // 4 - len(data) // 8)
    file.write_bytes(data if damage == "zeroed" else b"")
    with pytest.raises(cws.InputError, match=f"{name}: .* damaged"):
        run(f"resume={tmp_path / 'run'}")


@pytest.mark.parametrize(("epochs", "named"), [(4, "last.ckpt"), (2, "model")])
def test_no_room_names_the_file_and_keeps_the_checkpoint(train, epochs, named):
    folder, limits = train(*QUIET, "trainer.patience=null"), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises((OSError, cws.InputError), match=named):
            run(f"resume={folder}", f"trainer.max_epochs={epochs}")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(folder.rglob("*.new"))
    assert run(f"resume={folder}")["test"]["f1"] > 0.7


def test_a_slurm_job_changes_nothing(train, sample_model, tmp_path, monkeypatch):
    expected = (train(*QUIET) / "model" / "arrays.safetensors").read_bytes()
    monkeypatch.chdir(tmp_path)
    shutil.copy(sample_model.parent / "checkpoints" / "last.ckpt", "hpc_ckpt_1.ckpt")
    for name, value in {"SLURM_NTASKS": "4", "SLURM_JOB_NAME": "j", "SLURM_PROCID": "0"}.items():
        monkeypatch.setenv(name, value)
    assert (train(*QUIET) / "model" / "arrays.safetensors").read_bytes() == expected
    with pytest.raises(cws.InputError, match="ntasks-per-node"):
        train("trainer=ddp")


def test_a_time_limit_stops_training_and_keeps_the_model(train):
    assert cws.load(train(*ENDLESS, "+trainer.max_time=00:00:00:01")).cut("我们") == ["我们"]


def test_hydras_words_are_read_in_any_case(train):
    folder = train("data.dev=NULL")
    assert run("resume=True", f"output={folder}") == json.loads((folder / "metrics.json").read_text())


WANDB = """
import os, wandb, cws
from cws.train import run
mine = wandb.init(mode="offline", dir="mine", settings=wandb.Settings(x_disable_stats=True, x_disable_meta=True))
run("trainer.max_epochs=1", "trainer.patience=null", "output=a")
run("resume=a", "trainer.max_epochs=2")
mine.log({"x": 1})
mine.finish()
for setting in ("wandb.project=a/b", "wandb.tags=" + "x" * 65):
    try:
        run(setting, "output=b", "overwrite=true")
    except cws.InputError as error:
        print("refused", error)
"""


def test_wandb_leaves_the_callers_run_alone_and_needs_no_home(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"HOME": str(tmp_path / "file" / "home")}
    done = subprocess.run([sys.executable, "-c", WANDB], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("refused wandb: ") == 2
    logged = {key for each in wandb_records(tmp_path / "mine") for key in values(each.history.item)}
    assert "x" in logged and "loss" not in logged
    assert len({path.name for path in tmp_path.glob("a/wandb/offline-run-*/*.wandb")}) == 1  # one id
    assert next(each.run for each in wandb_records(tmp_path / "a", resumed=True) if each.HasField("run")).resume
    assert "will be ignored" not in done.stderr
    assert list(tmp_path.glob("a/wandb/data/artifacts/staging/*"))


@pytest.mark.exhaustive
def test_a_stored_study_resumes(tmp_path):
    study = "hydra.sweeper.storage=sqlite:///s.db", "hydra.sweeper.study_name=s", "hydra.sweeper.n_trials=1"
    script = "import optuna; from cws.train import main\n" + "".join(
        f"main({['search=optuna', *study, *QUIET, f'output={name}']})\n" for name in "ab"
    )
    script += "print('trials', len(optuna.load_study('s', 'sqlite:///s.db').trials))"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "trials 2" in done.stdout, done.stderr
