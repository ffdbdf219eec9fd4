"""A key is used, refused or warned of, however it reaches the config."""

import inspect
from pathlib import Path

import pytest
import yaml

import cws
from cws.config.groups import MODELS
from cws.config.user_files import ConfigFiles
from cws.data import SAMPLE
from cws.methods.catalog import METHODS
from cws.train import main, run
from cws.trust import locate
from tests.support.configs import resolved

pytestmark = pytest.mark.quick

HEADER = "# @package _global_\n"


@pytest.fixture
def experiment(tmp_path, monkeypatch):
    """Write ``experiment/mine.yaml``, and return the arguments that choose it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "conf" / "experiment").mkdir(parents=True)

    def write(content):
        (tmp_path / "conf/experiment/mine.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return ["--config-dir", "conf", "experiment=mine", "output=run", "wandb.mode=disabled", "trainer.max_epochs=1"]

    return write


def refusal(arguments, capsys):
    """Return the one line with which both the command and ``run`` refuse some arguments."""
    with pytest.raises(SystemExit) as stop:
        main(arguments)
    (line,) = capsys.readouterr().err.splitlines()
    with pytest.raises(cws.InputError) as error:
        run(*arguments)
    assert stop.value.code == 1 and str(error.value) in line
    assert not Path("run").exists()
    return line


def saved_config():
    return yaml.safe_load(Path("run/config.yaml").read_text("utf-8"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("data:\n  lexicons: [a.txt]\n", "mine.yaml:3: data.lexicons: no such key; did you mean data.lexicon?"),
        ("data: {tset: a.txt}\n", "mine.yaml:2: data.tset: no such key; did you mean data.test?"),
        ("seed: 1\nmargn: 2\n", "mine.yaml:3: margn: no such key; did you mean margin?"),
        ("max_epochs: 2\n", "did you mean trainer.max_epochs?"),
        ("features:\n  statistics: {mincount: 3}\n", "did you mean features.statistics.min_count?"),
        ("defaults: [override /method: cotrain]\nmethod: {round: 2}\n", "did you mean method.rounds?"),
        ("rules: {url: true}\n", "did you mean rules.urls?"),
        ("trainer: {max_epoch: 2}\n", "did you mean trainer.max_epochs?"),
        ("model: {smoothing: 2}\n", "model.smoothing: cws.models.Tagger has no such argument"),
        ("rules: none\n", "rules=none: this is a section"),
    ],
)
def test_a_mistyped_key_in_a_file_is_refused(experiment, capsys, content, message):
    arguments = [*experiment(HEADER + content), f"data.train={SAMPLE / 'train.txt'}"]
    assert message in refusal(arguments, capsys)


@pytest.mark.parametrize("override", ["+encoder.pretrained=x", "+data.x=5", "+optim.momentum=1", "+wandb.nmae=a"])
def test_an_added_key_that_nothing_reads_is_refused(override):
    with pytest.raises(cws.InputError, match=f"{override[1:].partition('=')[0]}: no such key"):
        resolved(override)


def test_a_key_of_another_choice_gets_a_warning_so_that_one_sweep_can_cover_both(caplog):
    config = resolved("++method.top_k=5", "++optim.l2=1")
    assert "top_k" not in config["method"] and "l2" not in config["optim"]
    assert "method.top_k is not used" in caplog.text and "optim.l2 is not used" in caplog.text


def test_a_key_that_an_interpolation_reads_is_allowed(experiment):
    content = (
        f"corpus: {{folder: '{SAMPLE}'}}\ndata:\n  name: train\n  train: ${{corpus.folder}}/${{.name}}.txt\n"
        "wandb: {name: '${hydra:job.name}'}\n"
    )
    run(*experiment(HEADER + content))
    assert Path(saved_config()["data"]["train"]) == SAMPLE / "train.txt"
    assert saved_config()["wandb"]["name"] == "train"


def test_hydras_own_resolver_works_in_the_command(experiment):
    main([*experiment(HEADER), "overwrite=true", "wandb.name=${hydra:runtime.choices.method}"])
    assert saved_config()["wandb"]["name"] == "crf"


@pytest.mark.parametrize("start", ["", "---\n" + HEADER, "\ufeff" + HEADER])
def test_an_experiment_whose_header_hydra_misses_never_trains_on_the_sample(experiment, capsys, start):
    line = refusal(experiment(start + "data:\n  train: mine.txt\n"), capsys)
    assert "mine.yaml:1" in line and "# @package _global_" in line


@pytest.mark.parametrize(
    ("content", "line_number", "cause"),
    [
        (HEADER + "optim:\n\tlr: 0.1\n", 3, "tab"),
        (HEADER + "optim:\n\u00a0\u00a0lr: 0.1\n", 3, "no-break"),
        (HEADER + "optim:\n  lr:\u00a00.1\n", 3, "no-break"),
        (HEADER + "optim:\n\u3000lr: 0.1\n", 3, "wide space"),
        ("```yaml\n" + HEADER + "seed: 1\n```\n", 1, "Markdown fence"),
        ((HEADER + "seed: 1\n# 学习率\n").encode("gbk"), 3, "not UTF-8"),
        ((HEADER + "seed: 1\n").encode("utf-16"), 1, "not UTF-8"),
        (HEADER + "seed: 1\nseed: 2\n", 3, "duplicate key"),
        (HEADER + "data: [a\nseed: 1\n", 3, "not valid YAML"),
        (HEADER + "seed=1\n", 2, "KEY: VALUE"),
    ],
)
def test_a_fault_in_yaml_is_given_with_its_line(experiment, capsys, content, line_number, cause):
    line = refusal(experiment(content), capsys)
    assert f"mine.yaml:{line_number}: " in line and cause in line


def test_a_fault_is_found_in_a_file_that_another_includes(experiment, capsys):
    arguments = experiment(HEADER + "defaults: [shared]\n")
    Path("conf/experiment/shared.yaml").write_bytes((HEADER + "# 学习率\n").encode("gbk"))
    assert "shared.yaml:2: " in refusal(arguments, capsys)


def test_a_runs_config_is_never_swapped_for_the_default(train, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    earlier = train("seed=7", "data.limit=30")
    capsys.readouterr()
    assert f"--config-path {earlier}" in refusal(["--config-dir", str(earlier), "--config-name", "config"], capsys)
    main(["--config-path", str(earlier), "output=run"])
    assert (saved_config()["seed"], saved_config()["data"]["limit"]) == (7, 30)


def test_a_users_method_file_can_build_on_one_of_ours(tmp_path):
    (tmp_path / "method").mkdir()
    (tmp_path / "method" / "mine.yaml").write_text("defaults: [cotrain]\nrounds: 3\n")
    method = resolved(*ConfigFiles(["--config-dir", str(tmp_path), "method=mine"]).as_overrides())["method"]
    assert (method["name"], method["rounds"], method["folds"]) == ("cotrain", 3, 4)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["method=cotrain", "method.levels=[5,0]"], "method.levels=0: give a whole number from 1 to 50"),
        (["method=best", "method.retrain=maybe"], "method.retrain=maybe: choose true or false"),
        (["method=easyadapt", "method.form=x"], "method.form=x: choose yang or daume"),
        (["method=distill", "method.transformer.lr=0"], "method.transformer.lr=0: give a number above 0"),
        (["method=ensemble", "method.coupled.mapping.B=S"], "method.coupled.mapping.B=S"),
        (["method=guide", "method.templates=some/path"], "give a list of templates"),
    ],
)
def test_a_methods_keys_are_checked_against_its_settings(overrides, message):
    with pytest.raises(cws.InputError, match=message):
        resolved(*overrides)


@pytest.mark.parametrize("key", ["templates", "lexicon_templates", "pair_templates", "statistics.templates"])
def test_templates_that_are_no_list_are_refused(train, key):
    with pytest.raises(cws.InputError, match=f"features.{key}=some/path: give a list"):
        train(f"features.{key}=some/path")


@pytest.mark.parametrize("method", METHODS)
def test_every_setting_of_a_method_is_described(method):
    settings_class = METHODS[method].settings_class
    descriptions = " ".join(base.__doc__ for base in settings_class.__mro__)
    assert [key for key in resolved(f"method={method}")["method"] if key != "name" and key not in descriptions] == []


@pytest.mark.parametrize("model", MODELS)
def test_a_models_keys_default_as_its_arguments_do(model):
    keys = resolved(f"model={model}")["model"]
    parameters = inspect.signature(locate(keys.pop("_target_"))).parameters
    assert keys == {name: parameters[name].default for name in keys}


def test_no_and_off_are_false():
    config = resolved("overwrite=no", "rules.numbers=off", "trainer.average=Yes")
    assert (config["overwrite"], config["rules"]["numbers"], config["trainer"]["average"]) == (False, False, True)
    with pytest.raises(cws.InputError, match="overwrite=nope: choose true or false"):
        resolved("overwrite=nope")


@pytest.mark.parametrize(
    ("overrides", "warning"),
    [
        (["method=perceptron", "margin=0"], "margin is not used: method=perceptron trains no CRF"),
        (["init={model}", "features=zhang"], "features.templates is not used: init keeps its own"),
        (["data.dev_fraction=5"], "holds out 79 of the 80 sentences"),
        (["resume={model}/..", "experiment=xia2016/baseline"], "keeps its own features, margin"),
    ],
)
def test_a_setting_that_cannot_apply_gets_a_warning(train, sample_model, caplog, overrides, warning):
    train(*(each.format(model=sample_model) for each in overrides), "trainer.max_epochs=8")
    assert warning in caplog.text
