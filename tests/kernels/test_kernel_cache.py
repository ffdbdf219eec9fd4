import ast
import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

import cws
from cws.kernels.cache import sources_of

PACKAGE = Path(cws.__file__).parent
JIT = "from cws.kernels.cache import jit\n"
TOY = {
    "constants": "STEP = 1",
    "callee": JIT + "from constants import STEP\n@jit\ndef step(x):\n    return x + STEP",
    "caller": JIT + "from callee import step\n@jit(error_model='numpy')\ndef twice(x):\n    return step(step(x))",
}


def run(program, folder, **variables):
    """Run a program in a new process that imports from a folder first. Return its JSON output and its errors."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(PACKAGE.parent), "PYTHONDONTWRITEBYTECODE": "1", "PYTHONUTF8": "1", **variables}
    done = subprocess.run([sys.executable, "-c", program], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def test_a_kernel_is_cached_until_a_file_that_it_uses_changes(tmp_path):
    for name, source in TOY.items():
        (tmp_path / f"{name}.py").write_text(source)
    program = "from caller import twice; print([twice(0), len(twice.stats.cache_hits)])"
    assert run(program, tmp_path)[0] == [2, 0]
    assert run(program, tmp_path)[0] == [2, 1]
    (tmp_path / "constants.py").write_text("STEP = 5")
    assert run(program, tmp_path)[0] == [10, 0]


@pytest.mark.skipif(sys.platform == "win32", reason="numba does not take its user folder from HOME there")
def test_an_install_that_cannot_be_written_works_and_follows_numbas_setting(tmp_path):
    """A file stands where each cache folder would be, which stops even the root user."""
    package = shutil.copytree(PACKAGE, tmp_path / "cws", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in {file.parent for file in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    no_home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home" / ".cache")}
    program = """
import json
from cws.runtime.constraints import Constraints, Rules
from cws.text.alphabet import make_alphabet
import cws.kernels.tables.bigrams  # It has more kernels, which must not repeat the warning.
print(json.dumps(Constraints(make_alphabet(), Rules())(["12 山水"]).cuts.tolist()))
"""
    join, cut, undecided = range(3)
    cuts, errors = run(program, tmp_path, CWS_NATIVE="0", **no_home)
    assert cuts == [join, cut, undecided, cut]
    assert errors.count("set NUMBA_CACHE_DIR") == 1
    assert run(program, tmp_path, CWS_NATIVE="0", NUMBA_CACHE_DIR=str(tmp_path / "mine"), **no_home) == (cuts, "")
    assert list((tmp_path / "mine").rglob("*.nbc"))


@pytest.mark.quick
def test_kernels_use_only_the_files_that_their_checksum_covers():
    uses = []
    for path in PACKAGE.rglob("*.py"):
        if "from cws.kernels.cache import" not in (source := path.read_text("utf-8")):
            continue
        tree = ast.parse(source)
        modules = {
            alias.asname or alias.name: node.module
            for node in tree.body
            if isinstance(node, ast.ImportFrom) and node.module.startswith("cws.")
            for alias in node.names
        }
        for function in tree.body:
            if isinstance(function, ast.FunctionDef) and is_kernel(function):
                names = {node.id for line in function.body for node in ast.walk(line) if isinstance(node, ast.Name)}
                uses += [(path, modules[name]) for name in names & modules.keys()]
    assert uses
    for path, module in set(uses):
        assert Path(find_spec(module).origin) in sources_of(path.parent), f"a kernel in {path} uses {module}"


def is_kernel(function):
    return any(ast.unparse(decorator).startswith(("jit", "kernel")) for decorator in function.decorator_list)
