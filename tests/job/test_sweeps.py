"""The command in real processes: sweeps, launchers, wandb's offline files and a kill."""

import json
import subprocess
import time

import pytest
import yaml

import cws
from cws.cli.dashboard import workspace
from cws.data import SAMPLE
from cws.job.wandb_run import require_wandb_key
from cws.locations import CONF
from cws.methods.catalog import METHODS
from cws.train import run
from tests.support.configs import composed
from tests.support.training_command import TRAIN, command, config, values, wandb_records

QUIET = ("wandb.mode=disabled", "trainer.max_epochs=2")

pytestmark = pytest.mark.usefixtures("sample_model")  # so that the kernels are compiled once


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    root = tmp_path_factory.mktemp("sweep")
    done = command(root, "-m", "optim.lr=0.1,-1,0.3", "trainer.max_epochs=2", "output=结果", status=1)
    return root / "结果", done


def test_a_failed_job_loses_no_other_and_jobs_share_features(sweep):
    folder, done = sweep
    assert [config(path.parent)["optim"]["lr"] for path in sorted(folder.glob("*/metrics.json"))] == [0.1, 0.3]
    assert "job 1 failed: optim.lr=-1" in done.stderr
    assert done.stderr.count("features: read from") == 1


def test_each_job_is_one_whole_wandb_run(sweep):
    ids = set()
    for job in (sweep[0] / "0", sweep[0] / "2"):
        records = wandb_records(job)
        started = next(each.run for each in records if each.HasField("run"))
        ids.add(started.run_id)
        settings = values(started.config.update)
        assert started.run_group == "结果"
        assert started.display_name == f"optim.lr={config(job)['optim']['lr']}"
        assert settings["optim"] == config(job)["optim"]
        assert len(settings["data_sha256"][str(SAMPLE / "train.txt")]) == 64
        assert settings["code"].startswith("0.")
        history = [values(each.history.item) for each in records if each.HasField("history")]
        assert [row["crf/step"] for row in history if "crf/dev_f1" in row] == [1, 2]
        assert {"errors._type", "new_words._type"} <= set(history[-1])
        summary = values(item for each in records for item in each.summary.update)
        assert summary["test/f1"] == json.loads((job / "metrics.json").read_text())["test"]["f1"]
        (model,) = (each.artifact for each in records if each.artifact.type == "model")
        assert {entry.path for entry in model.manifest.contents} == {"model.json", "arrays.safetensors", "README.md"}
    assert len(ids) == 2


def test_going_online_without_a_key_does_not_prompt(tmp_path, monkeypatch):
    monkeypatch.delenv("WANDB_API_KEY", raising=False)
    monkeypatch.setenv("NETRC", str(tmp_path / "none"))
    monkeypatch.setenv("WANDB_BASE_URL", "http://127.0.0.1:9")
    with pytest.raises(cws.InputError, match="wandb login"):
        run("wandb.mode=online", f"output={tmp_path}")


def test_a_login_to_a_server_on_a_port_is_found(file, monkeypatch):
    monkeypatch.delenv("WANDB_API_KEY", raising=False)
    monkeypatch.setenv("NETRC", str(file("machine 127.0.0.1:9\n  login user\n  password made-up\n")))
    monkeypatch.setenv("WANDB_BASE_URL", "http://127.0.0.1:9")
    require_wandb_key()
    monkeypatch.setenv("WANDB_BASE_URL", "http://127.0.0.1:10")
    with pytest.raises(cws.InputError, match="wandb login"):
        require_wandb_key()


def test_the_dashboard_and_the_wandb_sweep_name_what_runs_log(sweep):
    records = wandb_records(sweep[0] / "0")
    logged = {key.split(".")[0] for each in records for key in values([*each.history.item, *each.summary.update])}
    panels = [panel for section in workspace("team", "cws").sections for panel in section.panels]
    shown = {getattr(panel, "title", None) or getattr(panel, "table_name", None) for panel in panels} - {None}
    search = yaml.safe_load((CONF.parent / "experiments" / "wandb_sweep.yaml").read_text())
    assert len(shown) == 7
    assert shown | {search["metric"]["name"]} <= logged
    assert composed(*(f"{key}=1" for key in search["parameters"])).margin == 1


def test_optuna_finds_the_best_dev_f1_with_parallel_jobs(tmp_path):
    parallel = "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "hydra.sweeper.n_jobs=2"
    command(tmp_path, "search=optuna", "hydra.sweeper.n_trials=4", *parallel, *QUIET, "output=s")
    scores = [json.loads(path.read_text())["dev"]["f1"] for path in tmp_path.glob("s/*/metrics.json")]
    assert len(scores) == 4
    assert yaml.safe_load((tmp_path / "s" / "optimization_results.yaml").read_text())["best_value"] == max(scores)


@pytest.mark.exhaustive
def test_submitit_sweeps_over_methods(tmp_path):
    command(tmp_path, "-m", "hydra/launcher=submitit_local", "method=crf,coupled", *QUIET, "output=s")
    finished = sorted(tmp_path.glob("s/*/metrics.json"))
    assert [config(path.parent)["method"]["name"] for path in finished] == ["crf", "coupled"]


def test_a_killed_run_resumes_to_the_same_model(tmp_path, train):
    settings = "trainer.max_epochs=40", "trainer.patience=null", "trainer.checkpoint_seconds=0", "wandb.mode=disabled"
    with subprocess.Popen([*TRAIN, *settings, f"output={tmp_path}"], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (tmp_path / "checkpoints" / "last.ckpt").exists():
            time.sleep(0.005)
        process.kill()
    assert not (tmp_path / "model").exists()
    run(f"resume={tmp_path}")
    resumed, whole = (folder / "model" / "arrays.safetensors" for folder in (tmp_path, train(*settings)))
    assert resumed.read_bytes() == whole.read_bytes()


def test_help_names_every_method(tmp_path):
    described = command(tmp_path, "--help").stdout.partition("Common keys")[0]
    assert [name for name in METHODS if name not in described] == []
