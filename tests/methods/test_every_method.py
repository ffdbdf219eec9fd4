"""What every method promises, on the embedded sample."""

import ast
import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

import cws
from cws.data import SAMPLE
from cws.job.run import Run
from cws.presets import CONF
from cws.train import run
from tests.runtime.contract import check_contract, random_texts

METHODS = sorted({path.stem for path in (CONF / "method").glob("*.yaml")} - {"custom"})
SETTINGS = ("wandb.mode=disabled", "trainer.max_epochs=3", "trainer.checkpoint_seconds=0")
TEXT = "我们明天去博物馆看瓷器，他爱喝云杉茶。"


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
    assert 0 < json.loads((folders[method] / "metrics.json").read_text())["test"]["f1"] <= 1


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
    record, seen, stops = Run.record, set(), {2, len(points) // 2 + 1, len(points)}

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
    folder = train(f"experiment={experiment.parent.name}/{experiment.stem}", "trainer.max_epochs=1")
    assert "".join(cws.load(folder).cut(TEXT)) == TEXT


@pytest.mark.parametrize("method", METHODS)
def test_a_method_uses_public_names_alone(method):
    tree = ast.parse(Path(importlib.import_module(f"cws.methods.{method}").__file__).read_text("utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("cws"):
            public = METHODS if node.module == "cws.methods" else importlib.import_module(node.module).__all__
            assert node.module.count(".") <= 1 and {each.name for each in node.names} <= set(public)
        assert not (isinstance(node, ast.Attribute) and node.attr.startswith("_")) or ast.unparse(node.value) == "self"


@pytest.mark.parametrize("method", ["best", "coregularize"])
def test_a_method_that_is_copied_out_gives_the_same_model(folders, train, method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    source = Path(importlib.import_module(f"cws.methods.{method}").__file__).read_text("utf-8")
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
