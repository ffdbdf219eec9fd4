import errno
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from cws.errors import InputError
from cws.features.shards import RECORD, in_key_order

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc and /dev/full")
DRAW = np.random.default_rng(0)
KEYS = {
    "random": DRAW.integers(0, 2**64, 3000, np.uint64),
    "rising": np.arange(3000, dtype=np.uint64) + np.uint64(2**63),  # as floats they would be equal
    "falling": np.arange(3000)[::-1],
    "equal": np.zeros(3000),
    "one common": np.where(DRAW.random(3000) < 0.9, 500, DRAW.integers(0, 1000, 3000)),
}


def batches(keys):
    records = np.empty(len(keys), RECORD)
    records["key"], records["value"] = keys, np.arange(len(keys))
    return np.array_split(records, 7)


def open_in(folder, process="self"):
    """The files of a folder that a process has open, with or without a name."""
    found = []
    for descriptor in Path(f"/proc/{process}/fd").iterdir():
        with suppress(OSError):
            found.append(descriptor.readlink())
    return [each for each in found if each.parent == folder]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("name", KEYS)
@pytest.mark.parametrize("shard", [170, 1000, 3000, 3001])
def test_every_record_comes_once_in_order_and_within_the_budget(name, shard):
    given = batches(KEYS[name])
    pieces = [piece.copy() for piece in in_key_order(given, "test", shard * 2 * RECORD.itemsize)]
    found, expected = np.concatenate(pieces).tolist(), sorted(np.concatenate(given).tolist())
    assert [key for key, _ in found] == [key for key, _ in expected]
    assert sorted(found) == expected
    assert max(map(len, pieces)) <= shard


@on_linux
def test_the_scratch_file_is_announced_and_goes_on_success_and_on_error(scratch, caplog):
    def failing():
        yield from batches(KEYS["random"])
        assert open_in(scratch)
        raise InputError("a bad line")

    with caplog.at_level("INFO", "cws"):
        held = [len(open_in(scratch)) for _ in in_key_order(batches(KEYS["random"]), "test", 24_000)]
    assert set(held) == {1}
    assert str(scratch) in caplog.text
    assert "merging 3 shards" in caplog.text
    with pytest.raises(InputError, match="a bad line"):
        list(in_key_order(failing(), "test", 24_000))
    assert open_in(scratch) == list(scratch.iterdir()) == []


@on_linux
def test_a_killed_process_leaves_nothing(scratch):
    code = """
import sys, numpy
from cws.features.shards import RECORD, in_key_order
for _ in in_key_order([numpy.zeros(3000, RECORD)], "test", 24_000):
    print(flush=True), sys.stdin.read()
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=Path(__file__).parents[2], **pipes) as process:
        process.stdout.readline()
        held = open_in(scratch, process.pid)
        process.send_signal(signal.SIGKILL)
    assert held
    assert not list(scratch.iterdir())


@on_linux
@pytest.mark.parametrize("memory", [240, 48_000])  # the write fails in the buffer's flush, or at once
def test_a_full_disk_is_one_line_that_names_the_folder(scratch, monkeypatch, memory):
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: open("/dev/full", "r+b"))  # noqa: SIM115
    with pytest.raises(InputError) as caught:
        list(in_key_order(batches(KEYS["random"]), "test", memory))
    [line] = str(caught.value).splitlines()
    assert line.startswith(f"{scratch}: ")
    assert f"({os.strerror(errno.ENOSPC)}); make room, or set TMPDIR" in line


def test_a_missing_folder_is_refused_but_only_when_it_is_needed(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path / "misspelt"))
    assert sum(map(len, in_key_order(batches(KEYS["random"]), "test"))) == 3000
    with pytest.raises(InputError, match=r"misspelt: .* set TMPDIR"):
        list(in_key_order(batches(KEYS["random"]), "test", 24_000))
