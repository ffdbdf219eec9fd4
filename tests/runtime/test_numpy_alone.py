"""A CRF over sparse features gives, with only the extension and numpy, what the fallback gives with numba."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from cws.runtime.engine import native
from tests.runtime import calls
from tests.runtime.contract import needs_extension
from tests.runtime.random_models import saved_models
from tests.support.stored import STORED

pytestmark = needs_extension


def run_alone(*models):
    command = [sys.executable, "-m", "tests.runtime.calls", *map(str, models)]
    return subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)


def leaves(tree):
    if isinstance(tree, list | dict):
        return [
            len(tree),
            *(leaf for item in (tree.values() if isinstance(tree, dict) else tree) for leaf in leaves(item)),
        ]
    return [tree]


def test_every_call_gives_what_the_fallback_does(tmp_path, monkeypatch):
    models = saved_models(tmp_path)
    done = run_alone(*models)
    assert done.returncode == 0, done.stderr
    monkeypatch.setattr(native, "extension", None)
    for model, found in zip(models, json.loads(done.stdout), strict=True):
        assert leaves(found) == pytest.approx(leaves(calls.results(model)), abs=2e-3), model


def test_a_model_that_needs_numba_says_so():
    assert "ModuleNotFoundError: import of numba" in run_alone(STORED / "v1" / "models" / "npycrf").stderr
