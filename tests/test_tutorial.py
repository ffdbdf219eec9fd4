"""The tutorial, as a reader follows it: from an empty folder, with the built wheel."""

import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def test_every_step_runs_from_a_wheel(tmp_path, sample_model):
    site, empty = tmp_path / "site", tmp_path / "空 folder"
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT], check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    empty.mkdir()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PYTHONPATH": str(site), "PATH": path}

    def shell(script):
        done = subprocess.run(["bash", "-ec", script], cwd=empty, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert shell("python -c 'import cws; print(cws.__file__)'").startswith(str(site))
    assert bool(list(site.rglob("_c.*"))) == bool(shutil.which("cc"))
    printed = ""
    for language, title, text in BLOCK.findall((ROOT / "docs" / "tutorial.md").read_text("utf-8")):
        if language == "sh":
            printed += shell(text)
        else:
            (empty / title).parent.mkdir(parents=True, exist_ok=True)
            (empty / title).write_text(text, "utf-8")
    assert "test/f1" in printed and "encoder.width=5" in printed
    assert "我们在公园学习" in printed.replace(" ", "")
    assert json.loads((empty / "runs/mine/metrics.json").read_text())["test"]["f1"] > 0.8
    assert "particle[0] c[1]" in (empty / "runs/mine/model/model.json").read_text()
    written = {"mine.py", "fit.py", "more.py", "my-conf", "model", "lightning_logs", "runs"}
    assert set(os.listdir(empty)) - {"__pycache__"} == written


def test_the_readmes_program_runs(tmp_path, monkeypatch, capsys):
    (program,) = [
        text for language, _, text in BLOCK.findall((ROOT / "README.md").read_text("utf-8")) if language == "python"
    ]
    (tmp_path / "program.py").write_text(program, "utf-8")
    monkeypatch.chdir(tmp_path)
    runpy.run_path("program.py", run_name="__main__")
    assert "'云杉茶'" in capsys.readouterr().out
