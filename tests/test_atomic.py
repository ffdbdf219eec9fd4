import bz2
import ctypes
import gzip
import lzma
import os
import resource
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import torch
from safetensors.numpy import save_file

from cws.atomic import command_output, replacing, writing
from cws.errors import InputError, as_command

pytestmark = pytest.mark.quick


@contextmanager
def size_limit(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def write_text(path):
    with writing(path) as file:
        file.write("山" * 10_000)


def write_checkpoint(path):
    with replacing(path) as scratch:
        torch.save(torch.zeros(10_000), scratch)


def write_arrays(path):
    with replacing(path) as scratch:
        save_file({"a": np.zeros(10_000)}, scratch)


@pytest.mark.parametrize("write", [write_text, write_checkpoint, write_arrays])
def test_no_room_is_one_line_that_names_the_file(write, tmp_path, capsys):
    (tmp_path / "out").write_text("earlier")
    with pytest.raises(SystemExit, match="1"), as_command(), size_limit(5000):
        write(tmp_path / "out")
    assert capsys.readouterr().err == f"{tmp_path / 'out'}: File too large; make room, or write elsewhere\n"
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("size", [10, 100_000])
def test_a_full_standard_output_is_named(size, tmp_path, capsys, monkeypatch):
    with (tmp_path / "out").open("w") as file, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file)
        with pytest.raises(SystemExit, match="1"), size_limit(5), as_command():
            print("a" * size)
    assert capsys.readouterr().err.startswith("<stdout>: File too large")


def test_an_unbuffered_standard_output_loses_nothing_in_silence(tmp_path):
    script = "import sys, cws.errors\nwith cws.errors.as_command(): sys.stdout.write('a' * 100_000)"
    with (tmp_path / "out").open("w") as file, size_limit(50_000):
        done = subprocess.run([sys.executable, "-uc", script], stdout=file, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr[:24]) == (1, b"<stdout>: File too large")


def test_another_files_error_keeps_its_name(tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"), writing(tmp_path / "out"):
        (tmp_path / "absent").read_text()
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(("module", "suffix"), [(gzip, ".gz"), (bz2, ".bz2"), (lzma, ".xz")])
def test_compression_follows_the_name_or_the_old_file(module, suffix, tmp_path):
    (tmp_path / "old").write_bytes(module.compress(b"earlier"))
    for name in ("old", f"new{suffix}"):
        write_text(tmp_path / name)
        assert module.decompress((tmp_path / name).read_bytes()).decode() == "山" * 10_000


def test_a_descriptor_is_appended_to_unless_it_is_an_input(tmp_path, monkeypatch):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as file:
        (tmp_path / "stdout").symlink_to(f"/dev/fd/{file.fileno()}")
        with command_output(tmp_path / "stdout") as output:
            output.write("later\n")
        monkeypatch.setattr(sys, "stdout", file)
        for path in (None, tmp_path / "stdout"):
            with pytest.raises(InputError, match="log: the output is redirected"), command_output(path, [log]):
                pass
    assert log.read_text() == "earlier\nlater\n"


def test_a_folder_survives_a_stop_between_its_two_renames(tmp_path, monkeypatch):
    (tmp_path / "model" / "weights").mkdir(parents=True)
    monkeypatch.setattr(Path, "replace", lambda *_: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(SystemExit, match="143"), as_command(), replacing(tmp_path / "model") as scratch:
        scratch.mkdir()
    assert (os.listdir(tmp_path), os.listdir(tmp_path / "model")) == (["model"], ["weights"])
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_signal_that_lands_in_a_callback_is_not_lost():
    with pytest.raises(SystemExit, match="143"), as_command():
        ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGTERM))()
        threading.Event().wait(30)
