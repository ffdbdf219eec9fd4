import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import cws
from cws.runtime.engine import native, sources
from tests.runtime.contract import needs_extension

ROOT = Path(__file__).parents[2]


def test_a_wheel_built_with_no_compiler_segments_alike(tmp_path, sample_model):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, ROOT]
    built = subprocess.run(build, env=os.environ | {"CC": "no-compiler"}, capture_output=True, text=True, check=True)
    assert "without its C extension" in built.stdout + built.stderr
    (wheel,) = tmp_path.glob("*-none-any.whl")
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")

    def cws_says(*arguments):
        command, text = [sys.executable, "-m", "cws", *arguments], "我们在公园学习"
        return subprocess.run(command, cwd=tmp_path / "site", input=text, capture_output=True, text=True).stdout

    assert "without the C extension" in cws_says("--version")
    assert cws_says("segment", sample_model).split() == cws.load(sample_model).cut("我们在公园学习")


@pytest.mark.quick
@needs_extension
def test_the_install_built_the_extension():
    assert native.extension is not None, "run: python cws/runtime/engine/build.py"


@needs_extension
def test_an_extension_older_than_its_sources_is_not_used(monkeypatch, caplog):
    assert native._load() is not None
    assert not caplog.text
    monkeypatch.setattr(native, "checksum", lambda: -1)
    assert native._load() is None
    assert "install again" in caplog.text


def test_an_edit_to_any_c_file_changes_the_checksum(tmp_path, monkeypatch):
    files = [Path(shutil.copy(file, tmp_path)) for file in sources.FOLDER.iterdir() if file.suffix in (".c", ".h")]
    checksums = {sources.checksum()}
    monkeypatch.setattr(sources, "FOLDER", tmp_path)
    assert sources.checksum() in checksums
    for file in files:
        file.write_bytes(file.read_bytes() + b"\n")
        checksums.add(sources.checksum())
    assert len(checksums) == len(files) + 1 > 1
