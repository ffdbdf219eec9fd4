"""The built wheel has all that it needs to train and to segment, from any folder."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
PROGRAM = """
import cws, cws.train
print(cws.__file__)
cws.train.run("output=runs/a", "trainer.max_epochs=2", "wandb.mode=disabled")
print(*cws.load("runs/a").cut("我们学习"))
"""


def test_the_wheel_trains_and_segments_in_an_empty_folder(tmp_path):
    site, empty = tmp_path / "site", tmp_path / "空 folder"
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT], check=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    assert (site / "cws" / "py.typed").is_file()
    assert bool(list(site.rglob("_c.*"))) == bool(shutil.which("cc"))

    empty.mkdir()
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run([sys.executable, "-c", PROGRAM], cwd=empty, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(site))
    assert done.stdout.endswith("我们 学习\n")
    assert os.listdir(empty) == ["runs"]
