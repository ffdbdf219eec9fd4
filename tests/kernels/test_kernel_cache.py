import ast
import importlib
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import pytest
from numba.core import config

from cws.kernels import cache

JIT = "from cws.kernels.cache import jit\n"
SOURCES = {
    "__init__": "import time\n_IMPORTED_AT = time.time()",
    "constants": "STEP = 1",
    "callee": JIT + "from toy import (\n    constants,\n)\n@jit\ndef step(x):\n    return x + constants.STEP",
    "caller": JIT + "from toy.callee import step\n@jit\ndef twice(x):\n    return step(step(x))",
    "unrelated": "",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """A small package of kernels, with a home folder and a temporary folder of its own."""
    (tmp_path / "a" / "toy").mkdir(parents=True)
    for name, source in SOURCES.items():
        (tmp_path / "a" / "toy" / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path / "a")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("CWS_CACHE")
    yield tmp_path / "a" / "toy"
    forget()


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        del sys.modules[name]
    cache._read.cache_clear()
    cache._fingerprint.cache_clear()


def run(fresh=True):
    """The kernel's result as a new process would get it, and whether the code came from the cache."""
    if fresh:
        forget()
    twice = importlib.import_module("toy.caller").twice
    return twice(0), bool(twice.stats.cache_hits)


def test_an_edit_recompiles_what_it_can_affect_and_nothing_else(toy, tmp_path, monkeypatch):
    assert [run(), run()] == [(2, False), (2, True)]
    (toy / "unrelated.py").write_text("A = 1")
    assert run() == (2, True)
    shutil.copytree(toy, tmp_path / "b" / "toy")
    (toy / "constants.py").write_text("STEP = 5")
    assert run() == (10, False)
    monkeypatch.syspath_prepend(tmp_path / "b")
    assert run() == (2, True)


def test_an_upgrade_under_a_running_process_leaves_no_old_code_under_the_new_key(toy):
    importlib.import_module("toy.constants")
    (toy / "constants.py").write_text("STEP = 5")
    os.utime(toy / "constants.py", (time.time(),) * 2)
    assert [run(fresh=False), run()] == [(2, False), (10, False)]


def test_a_damaged_entry_is_replaced(toy, tmp_path):
    run()
    (entry,) = (tmp_path / "home/.cache/cws/kernels").glob("toy.caller.*")
    entry.write_bytes(entry.read_bytes()[:-9])
    assert [run(), run()] == [(2, False), (2, True)]


def test_without_a_home_a_private_temporary_folder_serves_or_else_none(toy, tmp_path):
    (tmp_path / "home").touch()
    assert [run(), run()] == [(2, False), (2, True)]
    (tmp_path / f"cws-kernels-{os.getuid()}").chmod(0o777)
    assert run() == (2, False)


def test_numbas_setting_wins(toy, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "mine"))
    config.reload_config()
    run()
    assert len(os.listdir(tmp_path / "mine" / "cws")) == 2
    assert not (tmp_path / "home").exists()


def test_every_import_in_the_package_is_seen():
    root = Path(cache.__file__).parents[1]
    for path in root.rglob("*.py"):
        module = ".".join(path.relative_to(root.parent).with_suffix("").parts).removesuffix(".__init__")
        names = set()
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path}: the cache does not follow relative imports"
                names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
        assert {name for name in names if name.partition(".")[0] == "cws"} <= set(cache._read(module)[1])
