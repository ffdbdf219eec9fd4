"""What the recipes of docs/guides/integrations.md need of a Segmenter, and the recipes themselves.

The recipes start ``datasets`` and Ray, which is slow, so they run only with ``CWS_TEST_ALL=1``.
"""

import os
import pickle
import re
import select
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

import cws
from cws.locations import SAMPLE

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "guides" / "integrations.md").read_text("utf-8")
*_, DATASETS, RAY = re.findall(r"```python\n(.*?)```", PAGE, re.S)
LINES = (SAMPLE / "raw.txt").read_text("utf-8").splitlines()
TEXTS = [*[None, ""] * 1100, *LINES, " ", None, "他爱喝云杉茶。\n好"]  # whole batches have no word
# Ray calls outside hosts unless told not to, so its test runs in a network of its own, which has loopback alone.
ALONE = ["unshare", "--user", "--map-root-user", "--net"]
LOOPBACK_UP = """
import fcntl, socket, struct
assert [name for _, name in socket.if_nameindex() if name.startswith(("eth", "en", "wl"))] == []
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 0x41))  # SIOCSIFFLAGS: up and running
"""


@pytest.fixture
def folder(sample_model, tmp_path):
    shutil.copytree(sample_model, tmp_path / "runs" / "a" / "model")
    (tmp_path / "words.txt").write_text("喝云杉\n", "utf-8")
    return tmp_path


@pytest.fixture
def parquet(folder):
    """Write the texts as three Parquet files, and give the module that reads the results."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    (folder / "texts").mkdir()
    table = pa.table({"id": range(len(TEXTS)), "text": TEXTS})
    for number, part in enumerate([table[:1500], table[1500:-10], table[-10:]]):
        pq.write_table(part, folder / "texts" / f"{number}.parquet")
    return pq


@pytest.fixture
def run(folder):
    """Run a script with reports and probes off. Any HTTP request would end at our own proxy, and fail the test."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    with socket.create_server(("127.0.0.1", 0)) as proxy:
        env = {key: value for key, value in os.environ.items() if not re.match(r"(?i)ray_|hf_|.*_proxy$", key)}
        env |= dict.fromkeys(("http_proxy", "https_proxy"), f"http://127.0.0.1:{proxy.getsockname()[1]}")
        env |= {"HOME": str(folder), "PYTHONPATH": str(ROOT), "HF_HOME": str(folder / "hf"), "HF_HUB_OFFLINE": "1"}
        env |= {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}

        def run(script, *under):
            (folder / "script.py").write_text(script, "utf-8")
            command = [*under, sys.executable, "script.py"]
            done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=300)
            assert not select.select([proxy], [], [], 0)[0], "something made an HTTP request"
            assert done.returncode == 0, done.stderr

        yield run


def load(folder):
    return cws.load(folder / "runs" / "a" / "model", folder / "words.txt", threads=1)


def serial(folder):
    segmenter = load(folder)
    return [{"id": row, "text": text, "words": segmenter.cut(text or "")} for row, text in enumerate(TEXTS)]


def test_a_pickle_segments_in_a_process_that_has_none_of_its_files(folder, run):
    segmenter = load(folder)
    texts = [text or "" for text in TEXTS]
    expected = [segmenter.cut(text) for text in texts]
    assert "喝云杉" in expected[-1]
    (folder / "job.pickle").write_bytes(pickle.dumps((segmenter, texts, expected)))
    shutil.rmtree(folder / "runs")
    (folder / "words.txt").unlink()
    run("import pickle; s, texts, words = pickle.load(open('job.pickle', 'rb')); assert s.cut_batch(texts) == words")


def test_a_pickle_changes_with_the_model_and_the_dictionary_and_nothing_else(folder, run, train):
    """``datasets`` keys its cache by the pickle of the arguments."""
    run("""
import pickle, pathlib, cws
segmenter = cws.load("runs/a/model", "words.txt", threads=1)
segmenter.cut("喝云杉")
pathlib.Path("used.pickle").write_bytes(pickle.dumps(segmenter))
""")
    fresh = pickle.dumps(load(folder))
    assert (folder / "used.pickle").read_bytes() == fresh
    searched = load(folder)
    searched.cut_for_search("喝云杉")
    assert pickle.dumps(searched) == fresh
    (folder / "words.txt").write_text("爱喝云\n", "utf-8")
    other_words = pickle.dumps(load(folder))
    shutil.copytree(train("data.limit=20") / "model", folder / "runs" / "a" / "model", dirs_exist_ok=True)
    assert len({fresh, other_words, pickle.dumps(load(folder))}) == 3


@pytest.mark.exhaustive
@pytest.mark.exhaustive
def test_datasets_gives_the_serial_result_and_reuses_it(folder, parquet, run):
    def cache_after(script):
        run(script)
        assert parquet.read_table(folder / "words.parquet").to_pylist() == serial(folder)
        return {path: path.stat().st_mtime_ns for path in folder.glob("hf/**/cache-*.arrow")}

    cache = cache_after(DATASETS)
    assert cache
    used_first = DATASETS.replace("    texts =", "    segmenter.cut_for_search('喝云杉')\n    texts =")
    assert used_first != DATASETS
    assert cache_after(used_first) == cache


@pytest.mark.exhaustive
@pytest.mark.exhaustive
def test_ray_gives_the_serial_result(folder, parquet, run):
    if not shutil.which("unshare") or subprocess.run([*ALONE, "true"], capture_output=True).returncode:
        pytest.skip("this system cannot give Ray a network of its own")
    with tempfile.TemporaryDirectory() as short:  # a socket's path has about 100 bytes at most
        start = f"""
import ray
small = dict(num_cpus=2, object_store_memory=200 << 20, _temp_dir={short!r})
ray.init("local", include_dashboard=False, resources={{"TPU": 0}}, **small)
assert ray.util.get_node_ip_address() in ("127.0.0.1", "::1")
"""
        run(LOOPBACK_UP + start + RAY, *ALONE)
    assert parquet.read_table(folder / "words").sort_by("id").to_pylist() == serial(folder)
