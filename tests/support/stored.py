"""The files that each release stored, and a check that a model gives what it gave then."""

import json
from pathlib import Path

import pytest

from tests.stored.make import outputs

STORED = Path(__file__).parents[1] / "stored"
VERSIONS = sorted(STORED.glob("v*"))
MODELS = sorted(STORED.glob("v*/models/*"))


def check(model, version, name, tolerance=1e-4):
    expected = json.loads((version / "expected.json").read_text("utf-8"))[name]
    for found, wanted in zip(outputs(model), expected, strict=True):
        assert found["words"] == wanted["words"]
        assert found.get("tags") == wanted.get("tags")
        assert found["probs"] == pytest.approx(wanted["probs"], abs=tolerance)
