"""A user's encoder, optimiser, method, callback and logger, by ``_target_``."""

import json
import shutil

import pytest
import torch

import cws
from cws.train import run
from tests import mine
from tests.support.training_command import command, config, values, wandb_records

CNN = "encoder=custom", "encoder._target_=tests.mine.CNN", "+encoder.width=5"


def f1(folder):
    return json.loads((folder / "metrics.json").read_text())["test"]["f1"]


def checkpoint(folder):
    return torch.load(folder / "checkpoints" / "last.ckpt", weights_only=True)


def test_an_encoder_trains_and_resumes_only_on_trust(train):
    folder = train(*CNN, "batch_chars=64", "encoder.lr=0.02")
    assert f1(folder) > 0.7
    assert cws.load(folder, trust=["tests.mine.CNN"])._model.network.module.conv.kernel_size == (5,)
    with pytest.raises(cws.InputError, match=r"add trust=\[tests\.mine\.CNN\]"):
        run(f"resume={folder}")
    assert run(f"resume={folder}", "trust=[tests.mine.CNN]")["test"]["f1"] == f1(folder)
    with pytest.raises(cws.InputError, match="trust="):
        train(f"init={folder}", "encoder=bilstm")
    assert f1(train(f"init={folder}", *CNN, "trainer.max_epochs=0")) == f1(folder)


@pytest.mark.parametrize(
    "settings",
    [
        [
            "optim._target_=torch.optim.SGD",
            "+optim.momentum=0.9",
            "encoder=bilstm",
            "encoder.hidden=16",
            "optim.lr=0.01",
        ],
        ["optim._target_=torch.optim.AdamW", "+optim.lr=0.05"],
        ["optim._target_=torch.optim.SparseAdam", "optim.lr=0.05"],
    ],
)
def test_an_optimiser_trains_every_weight(train, settings):
    folder = train("optim=custom", "batch_chars=64", "trainer.max_epochs=6", *settings)
    saved = checkpoint(folder)
    assert f1(folder) > 0.7 and len(saved["optimizer_states"][0]["state"]) == len(saved["state_dict"])
    run(f"resume={folder}")


@pytest.mark.parametrize("optim", ["adagrad", "adf"])
def test_a_scheduler_sets_the_rate(train, optim):
    halt = "+scheduler._target_=torch.optim.lr_scheduler.StepLR", "+scheduler.step_size=1", "+scheduler.gamma=0"
    common = f"optim={optim}", "trainer.patience=null", *["optim.l2=0"] * (optim == "adf")
    weights = (checkpoint(train(*common, *each))["state_dict"] for each in (halt, ["trainer.max_epochs=1"]))
    torch.testing.assert_close(*weights)


def test_a_scheduler_can_follow_dev(train):
    plateau = "scheduler._target_=torch.optim.lr_scheduler.ReduceLROnPlateau", "+scheduler.mode=max"
    saved = checkpoint(train("scheduler=custom", *plateau))
    assert 0.5 < saved["lr_schedulers"][0]["best"] <= 1


def test_a_method_gets_its_keys(train):
    mine = "method=custom", "method._target_=tests.mine.self_train"
    folder = train(*mine, "+method.weight=0.5")
    assert f1(folder) > 0.8 and cws.load(folder / "stages" / "teacher")
    with pytest.raises(cws.InputError, match="wieght"):
        train(*mine, "+method.wieght=0.5")


@pytest.mark.parametrize(
    "setting",
    [
        "val_check_interval=0.5",
        "check_val_every_n_epoch=2",
        "num_sanity_val_steps=2",
        "limit_val_batches=0",
        "enable_checkpointing=true",
        "limit_train_batches=0.8",
    ],
)
def test_a_trainers_argument_is_taken(train, setting):
    folder = train(f"+trainer.{setting}")
    assert f1(folder) > 0.7
    rows = (folder / "curves.csv").read_text()
    expected = {"check_val_every_n_epoch=2": 2, "limit_val_batches=0": 0}.get(setting, rows.count(",loss,"))
    assert rows.count(",dev_f1,") == expected


@pytest.mark.exhaustive
def test_an_experiment_of_ones_own_is_swept_and_lands_in_wandb(tmp_path, sample_model):
    (tmp_path / "my-conf" / "experiment").mkdir(parents=True)
    shutil.copy(mine.__file__, tmp_path)
    (tmp_path / "my-conf" / "experiment" / "mine.yaml").write_text(
        "# @package _global_\n"
        "defaults: [override /encoder: custom]\n"
        "encoder: {_target_: mine.CNN, width: 3}\n"
        "callbacks: {mine: {_target_: mine.Watcher}}\n"
        "loggers: {csv: {_target_: pytorch_lightning.loggers.CSVLogger, save_dir: logs}}\n"
        "trainer: {gradient_clip_val: 2, accumulate_grad_batches: 2, max_epochs: 2}\n"
    )
    command(tmp_path, "-m", "--config-dir", "my-conf", "experiment=mine", "encoder.width=3,5", "output=s")
    for number, width in enumerate((3, 5)):
        job = tmp_path / "s" / str(number)
        records = wandb_records(job)
        settings = values(next(each.run for each in records if each.HasField("run")).config.update)
        assert settings["encoder"] == config(job)["encoder"] and settings["encoder"]["width"] == width
        assert [row["mine/clip"] for each in records if "mine/clip" in (row := values(each.history.item))] == [2, 2]
        assert "mine/clip" in (tmp_path / f"logs/lightning_logs/version_{number}/metrics.csv").read_text()


def test_a_config_folder_serves_in_this_process_too(tmp_path):
    (tmp_path / "method").mkdir()
    (tmp_path / "method" / "mine.yaml").write_text("_target_: tests.mine.self_train\nweight: 0.1\n")
    arguments = "method=mine", "wandb.mode=disabled", "trainer.max_epochs=1", f"output={tmp_path / 'run'}"
    first = run("--config-dir", str(tmp_path), *arguments)
    assert run(f"resume={tmp_path / 'run'}", "trust=tests.mine.self_train") == first
