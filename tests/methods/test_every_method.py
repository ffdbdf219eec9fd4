"""What every method promises, on the embedded sample."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

import cws
from cws.data import SAMPLE
from cws.job.run import Run
from cws.locations import CONF
from cws.methods import catalog
from cws.train import run
from tests.runtime.contract import check_contract, random_texts

RELEASED = sorted(path.stem for path in (Path(__file__).parents[1] / "released_methods").glob("[a-z]*.py"))
METHODS = [name for name in catalog.METHODS if name != "adapt"]  # It needs a model; test_adapt.py has the same checks.
SETTINGS = ("wandb.mode=disabled", "trainer.max_epochs=3", "trainer.checkpoint_seconds=0")
TEXT = "我们明天去博物馆看瓷器，他爱喝云杉茶。"
LEAST_F1 = 0.7  # On the sample, cutting at every gap scores under 0.4.


def f1_on_test(folder):
    return json.loads((folder / "metrics.json").read_text())["test"]["f1"]


@pytest.fixture(scope="module")
def jobs(sample_model):
    teacher = f"method.teacher={sample_model}"
    return {method: [f"method={method}", *SETTINGS, *[teacher] * (method == "distill")] for method in METHODS}


@pytest.fixture(scope="module")
def folders(train, jobs):
    return {method: train(*job) for method, job in jobs.items()}


@pytest.mark.parametrize("method", METHODS)
def test_the_model_keeps_the_segmenters_contract(folders, method):
    segmenter = cws.load(folders[method] / "model", ["云杉茶"])
    check_contract(segmenter, [TEXT, *random_texts(3, 60)])
    assert "云杉茶" in segmenter.cut(TEXT)
    for text in ("山高水长" * 5000, "a" * 3000 + "カタカナ" * 500):
        assert "".join(segmenter.cut(text)) == text
    assert f1_on_test(folders[method]) > (0.5 if method == "npylm" else LEAST_F1)  # npylm has no labels.


def test_inference_imports_no_training_stack(folders):
    script = (
        "import sys, cws, cws.segment\n"
        f"for folder in sys.argv[1:]: cws.load(folder).nbest({TEXT!r}, 2)\n"
        "print(*{'torch', 'pytorch_lightning', 'hydra', 'omegaconf', 'wandb'} & set(sys.modules), end='')"
    )
    assert (
        subprocess.run([sys.executable, "-c", script, *folders.values()], capture_output=True, check=True).stdout == b""
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_run_stopped_at_several_points_resumes_to_the_same_model(folders, jobs, method, tmp_path, monkeypatch):
    points = {tuple(line.split(",")[:2]) for line in (folders[method] / "curves.csv").read_text().splitlines()[1:]}
    record, seen, stops = Run.record, set(), {len(points) // 2 + 1, len(points)}

    def stopping(self, stage, step, values):
        seen.add((stage, step))
        if len(seen) in stops:
            stops.remove(len(seen))
            raise MemoryError
        record(self, stage, step, values)

    monkeypatch.setattr(Run, "record", stopping)
    overrides = [*jobs[method], f"output={tmp_path}"]
    for _ in range(len(stops)):
        with pytest.raises(MemoryError):
            run(*overrides)
        overrides = [f"resume={tmp_path}"]
    run(*overrides)
    assert cws.load(tmp_path).boundary_probs(TEXT) == cws.load(folders[method]).boundary_probs(TEXT)


@pytest.mark.parametrize("method", [each for each in METHODS if each not in ("crf", "perceptron", "npylm", "best")])
def test_a_missing_input_is_named_before_any_work(method, tmp_path):
    with pytest.raises(cws.InputError, match=r"data\.(raw|partial|source|lexicon)"):
        run(f"method={method}", f"data.train={SAMPLE / 'train.txt'}", f"output={tmp_path / 'run'}", *SETTINGS)
    assert not (tmp_path / "run" / "checkpoints").exists()


@pytest.mark.parametrize("experiment", sorted(CONF.glob("experiment/*20??/*.yaml")), ids=lambda path: path.stem)
def test_a_papers_setting_trains(train, experiment):
    folder = train(f"experiment={experiment.parent.name}/{experiment.stem}", "trainer.max_epochs=2")
    assert f1_on_test(folder) > LEAST_F1


@pytest.mark.parametrize("method", RELEASED)
def test_a_method_that_was_copied_out_of_a_release_gives_the_same_model(folders, jobs, train, method):
    copied = train(*jobs[method], f"+method._target_=tests.released_methods.{method}.train")
    assert cws.load(copied).boundary_probs(TEXT) == cws.load(folders[method]).boundary_probs(TEXT)


@pytest.mark.parametrize("method", catalog.METHODS)
def test_a_method_has_a_public_path_and_the_settings_that_the_catalog_gives(method):
    train = importlib.import_module(f"cws.methods.{method}").train
    assert train is importlib.import_module(catalog.METHODS[method].module).train
    assert train.settings_class is catalog.METHODS[method].settings_class


@pytest.mark.parametrize("method", ["cotrain"])
def test_a_method_that_is_copied_out_gives_the_same_model(folders, train, method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    source = Path(importlib.import_module(catalog.METHODS[method].module).__file__).read_text("utf-8")
    Path(f"my_{method}.py").write_text(source, "utf-8")
    copied = train(f"method={method}", f"+method._target_=my_{method}.train", *SETTINGS)
    assert cws.load(copied).boundary_probs(TEXT) == cws.load(folders[method]).boundary_probs(TEXT)


@pytest.mark.parametrize(
    ("overrides", "unused"),
    [
        (["method=crf"], {"raw", "partial", "source"}),
        (["method=crf", "features.sources=[statistics]"], {"partial", "source"}),
        (["method=perceptron"], {"raw", "partial", "source", "idioms"}),
        (["method=easyadapt"], set()),
    ],
)
def test_a_file_that_is_not_used_is_named(train, caplog, overrides, unused):
    files = {key: SAMPLE / f"{key}.txt" for key in ("train", "raw", "partial", "source", "lexicon")}
    files["idioms"] = files["lexicon"]
    train(*overrides, *(f"data.{key}={file}" for key, file in files.items()), "trainer.max_epochs=1")
    warned = {key for key in files if f"does not use data.{key};" in caplog.text}
    assert warned == unused
    assert "source" not in unused or "method=best, coupled, distill, easyadapt, ensemble, guide would" in caplog.text
