"""A CRF over sparse features gives, with only the extension and numpy, what the fallback gives with numba."""

import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

from cws.features.columns import Columns
from cws.features.guide import Guide
from cws.features.vocabulary import Vocabulary
from cws.runtime import store
from cws.runtime.constraints import Rules
from cws.runtime.engine import native
from tests.runtime import calls
from tests.runtime.contract import needs_extension
from tests.runtime.random_models import some_model, with_entries, with_pairs
from tests.support.stored import STORED

pytestmark = needs_extension

STORED_MODELS = ["v1/best", "v1/yang", "v1/pos", "v1/ensemble", "v2/cascade", "v3/standards", "v3/tagged"]


def built_models():
    draw = random.Random(0)
    model = some_model(draw, given=False)
    guided = Columns(model.alphabet, [*model.columns.sources, Guide(model)])
    vocabulary = Vocabulary(model.vocabulary.templates, list(guided.sizes), model.vocabulary.keys)
    return {
        "scores far apart": model.but(temperature=0.001),
        "tag bigrams": with_pairs(draw, model),
        "entries": with_entries(model, "abc"),
        "guided": model.but(columns=guided, vocabulary=vocabulary),
    }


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
    models = [STORED / name.replace("/", "/models/") for name in STORED_MODELS]
    for name, model in built_models().items():
        store.save(tmp_path / name, model=model, rules=Rules())
        models.append(tmp_path / name)
    done = run_alone(*models)
    assert done.returncode == 0, done.stderr
    monkeypatch.setattr(native, "extension", None)
    for model, found in zip(models, json.loads(done.stdout), strict=True):
        assert leaves(found) == pytest.approx(leaves(calls.results(model)), abs=2e-3), model


def test_a_model_that_needs_numba_says_so():
    assert "ModuleNotFoundError: import of numba" in run_alone(STORED / "v1" / "models" / "npycrf").stderr
