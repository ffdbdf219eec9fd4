"""One job on several processes, whether we start them or torchrun does."""

import os
import socket
import subprocess
import sys
import time

import pytest

import cws
from cws.corpus.read import read_corpus
from cws.data import SAMPLE
from cws.evaluation.models import evaluate
from cws.train import run

pytestmark = pytest.mark.usefixtures("sample_model")  # so that the kernels are compiled once

DISTRIBUTED = (
    *("trainer=ddp", "trainer.accelerator=cpu", "trainer.patience=null", "trainer.max_epochs=3", "wandb.mode=disabled"),
    *(f"data.train={SAMPLE / 'train.txt'}", f"data.dev={SAMPLE / 'test.txt'}"),
)

# A gloo thread that lives on until Python exits aborts the process, but only now and then. So look for the thread.
COMMAND = """
import contextlib, pathlib, runpy, sys, time

runpy.run_module("cws.train", run_name="__main__")
for _ in range(100):  # Linux lists a thread for a moment after it has ended
    with contextlib.suppress(OSError):
        if not any("gloo" in path.read_text() for path in pathlib.Path("/proc/self/task").glob("*/comm")):
            sys.exit()
    time.sleep(0.1)
sys.exit("gloo's threads outlived the job")
"""


def check_distributed_run(root):
    """Each stage ends by comparing the processes' weights, so a finished run had equal ones."""
    (folder,) = (path.parent for path in root.rglob("model"))
    segmenter, rows = cws.load(folder), [line.split(",") for line in (folder / "curves.csv").read_text().splitlines()]
    alone = evaluate(segmenter._model, segmenter._rules, read_corpus(SAMPLE / "test.txt"))
    assert [float(row[3]) for row in rows if row[2] == "dev_f1"][-1] == pytest.approx(alone["f1"], abs=1e-12)
    assert alone["f1"] > 0.8


def statuses(nodes, seconds):
    """None for a node that had to be stopped. That is done once another fails, or it would wait for five minutes."""
    deadline = time.monotonic() + seconds
    while None in (found := [node.poll() for node in nodes]) and not any(found) and time.monotonic() < deadline:
        time.sleep(0.1)
    for node in nodes:
        node.terminate()
        node.wait()
    return found


def test_two_processes_write_one_model_and_score_as_one(tmp_path, capfd):
    run(*DISTRIBUTED, f"output={tmp_path}")
    assert capfd.readouterr().out.count("model: ") == 1
    check_distributed_run(tmp_path)


@pytest.mark.exhaustive
def test_two_nodes_as_torchrun_starts_them(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    (tmp_path / "command.py").write_text(COMMAND)
    launch = [sys.executable, "-m", "torch.distributed.run", "--nnodes=2"]
    launch += ["--master-addr=127.0.0.1", f"--master-port={port}"]
    environment = os.environ | {"GLOO_SOCKET_IFNAME": socket.if_indextoname(1)}
    job = ["command.py", *DISTRIBUTED, "encoder=bilstm", "encoder.sparse=true", "batch_chars=64"]
    nodes = [subprocess.Popen([*launch, f"--node-rank={n}", *job], cwd=tmp_path, env=environment) for n in (0, 1)]
    assert statuses(nodes, 300) == [0, 0]
    check_distributed_run(tmp_path)


def test_a_method_that_cannot_be_distributed_says_so(tmp_path):
    with pytest.raises(cws.InputError, match="cannot be distributed"):
        run("trainer=ddp", "method=perceptron", f"output={tmp_path}")
