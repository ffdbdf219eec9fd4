import os

import numpy as np
import pytest

from cws.data.cache import cached


@pytest.fixture
def ask(tmp_path, monkeypatch):
    """Ask the cache for a result, and tell whether the work was done."""
    monkeypatch.setenv("CWS_CACHE", str(tmp_path / "cache"))

    def ask(inputs, version=1):
        calls = []
        result = cached("squares", version, inputs, lambda: calls.append(1) or {"values": np.arange(5) ** 2})
        assert result["values"].tolist() == [0, 1, 4, 9, 16]
        return bool(calls)

    return ask


def test_work_is_repeated_only_for_other_inputs_or_another_version(ask):
    assert ask([np.arange(3), 1])
    assert not ask([np.arange(3), 1])
    assert ask([np.arange(1, 4), 1])
    assert ask([np.arange(3), 2])
    assert ask([np.arange(3), 1], version=2)


def test_a_file_counts_by_its_content(ask, tmp_path):
    first, second = tmp_path / "a", tmp_path / "b"
    first.write_text("one")
    second.write_text("one")
    assert ask(first)
    assert not ask(second)
    first.write_text("two")
    assert ask(first)


def test_a_pipe_is_not_read_and_nothing_is_kept(ask, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert ask(tmp_path / "pipe")
    assert ask(tmp_path / "pipe")


@pytest.mark.parametrize("name", ["model.json", "arrays.safetensors"])
def test_a_damaged_entry_is_replaced(ask, tmp_path, name):
    ask(1)
    (path,) = (tmp_path / "cache").glob(f"*/{name}")
    path.write_bytes(path.read_bytes()[:-9] + b"\xff" * 9)
    assert ask(1)
    assert not ask(1)


def test_a_folder_that_cannot_be_written_is_no_error(ask, tmp_path):
    (tmp_path / "cache").write_text("a file is in the way")
    assert ask(1)
    assert ask(1)


def test_a_job_that_loses_a_race_leaves_one_whole_entry(ask, tmp_path):
    cached("squares", 1, 1, lambda: ask(1) and {"values": np.arange(5) ** 2})
    assert not ask(1)
    assert len(list((tmp_path / "cache").iterdir())) == 1
