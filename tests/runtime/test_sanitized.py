"""A short, seeded fuzzing of the C extension under the sanitizers. ``sanitize.py`` has the long one."""

import json
from pathlib import Path

import pytest

from tests.runtime import fuzz, sanitize
from tests.runtime.contract import needs_extension
from tests.runtime.random_models import saved_models

pytestmark = needs_extension

SEED = 0
ROUNDS = 24


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    return saved_models(tmp_path_factory.mktemp("models"))


@pytest.fixture(scope="module")
def usual_digest(models):
    return fuzz.fuzz(SEED, 0, models)["digest"]


@pytest.fixture(scope="module", params=sanitize.COMPILERS)
def build(request, tmp_path_factory):
    compiler = request.param
    if sanitize.runtime_library(compiler) is None:
        pytest.skip(f"{compiler} is not installed with its sanitizers, or this is not Linux")
    return compiler, sanitize.build(compiler, tmp_path_factory.mktemp(compiler), "-O0")


def test_fuzzing_finds_no_fault_and_gives_the_results_of_the_usual_build(build, models, usual_digest):
    done = sanitize.run(*build, "tests.runtime.fuzz", SEED, ROUNDS, *models, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["digest"] == usual_digest
    assert found["refused"] > ROUNDS / 5 < found["opened"]


def test_the_sanitizer_reports_a_read_past_an_array(build, tmp_path, monkeypatch):
    """The array claims more items than it owns, which no check in the C can see."""
    program = """
import numpy as np
from cws.runtime.engine import native
keys = np.lib.stride_tricks.as_strided(np.zeros(500, np.uint64), shape=(501,))
native.find_all(native.build_table(keys[:9]), keys)
"""
    Path(tmp_path, "overrun.py").write_text(program)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    done = sanitize.run(*build, "overrun", capture_output=True, text=True)
    assert "AddressSanitizer: heap-buffer-overflow" in done.stderr
