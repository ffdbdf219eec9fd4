"""The command's quick start: what it leaves out, what it restores, and wandb in a process of its own."""

import signal
import subprocess
import sys
import time

import pytest

from tests.job.test_sweeps import TRAIN, command, values, wandb_records

pytestmark = pytest.mark.usefixtures("sample_model")  # so that the kernels are compiled once

SPARED = """
import builtins, gc, sys
from lightning_utilities.core import imports
from cws.train import main

def patched():
    return imports.RequirementCache.__bool__, imports.package_available, builtins.__import__

before = patched()
main(["trainer.max_epochs=1", "output=run"])
large = {"matplotlib", "transformers", "scipy.linalg", "sympy", "torch._dynamo", "wandb"}
assert not large & set(sys.modules), large & set(sys.modules)
assert patched() == before and gc.isenabled() and sys.modules.get("triton", True)
import scipy.linalg, torch
assert torch.compiler.disable.__module__ == "torch.compiler"
assert torch.compile(lambda x: x + 1, backend="eager")(torch.ones(())) == 2
"""

OWN = """
import pytorch_lightning as pl, torch._dynamo, wandb

class Watch(pl.Callback):
    def on_train_start(self, trainer, _):
        trainer.optimizers[0].register_step_post_hook(lambda *_: open("stepped", "w").close())

    def on_fit_end(self, *_):
        wandb.log({"real": pl.utilities.compile.OptimizedModule is torch._dynamo.OptimizedModule})
"""


def content(folder):
    """The rows of the history less their times, the summary's scores, the model's files, and the exit status."""
    records = wandb_records(folder)
    rows = [values(each.history.item) for each in records if each.HasField("history")]
    rows = [{key: row[key] for key in row if key.endswith(("loss", "f1", "step", "sha256"))} for row in rows]
    summary = values(item for each in records for item in each.summary.update)
    files = {entry.path: entry.digest for each in records for entry in each.artifact.manifest.contents}
    (status,) = (each.exit.exit_code for each in records if each.HasField("exit"))
    return rows, {key: summary[key] for key in summary if key.startswith("test/")}, files, status


def test_a_plain_job_spares_large_imports_and_restores_what_it_patched(tmp_path):
    done = subprocess.run([sys.executable, "-c", SPARED], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_users_code_finds_the_compiler_and_the_wandb_run(tmp_path):
    (tmp_path / "own.py").write_text(OWN)
    command(tmp_path, "trainer.max_epochs=1", "+callbacks.a._target_=own.Watch", "output=run")
    assert any(values(each.history.item).get("real") for each in wandb_records(tmp_path / "run"))
    assert (tmp_path / "stepped").exists()


def test_wandb_gets_the_same_from_either_process(tmp_path):
    command(tmp_path, "trainer.max_epochs=2", "output=apart")
    command(tmp_path, "-m", "trainer.max_epochs=2", "output=within")
    rows, summary, files, status = found = content(tmp_path / "apart")
    assert found == content(tmp_path / "within" / "0")
    assert len(rows) == 3 and "test/f1" in summary and "model.json" in files and status == 0


def test_a_bad_wandb_setting_is_refused_before_training(tmp_path):
    said = command(tmp_path, "wandb.project=a/b", "output=run", status=1).stderr
    assert said.splitlines()[-1].startswith("wandb: ") and "epoch" not in said


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_job_closes_its_wandb_run(tmp_path, number):
    endless = "trainer.max_epochs=100000", "trainer.patience=null", f"output={tmp_path}"
    with subprocess.Popen([*TRAIN, *endless], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (tmp_path / "wandb" / "cws.json").exists():
            time.sleep(0.02)
        process.send_signal(number)
        said = process.communicate(timeout=120)[1]  # which also waits for wandb's process, as that holds the pipe
    rows, _, _, status = content(tmp_path)
    assert rows and status == 1 and "Traceback" not in said
