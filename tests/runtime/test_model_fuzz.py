"""A ``model.json`` that has been damaged or edited gives the same parts or an ``InputError``."""

import json
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cws.errors import InputError
from cws.runtime import store

SCALE = int(os.environ.get("CWS_FUZZ", "1"))
FUZZED = settings(max_examples=150 * SCALE, derandomize=SCALE == 1, database=None, deadline=None)
MODEL = Path(__file__).parents[1] / "stored" / "v1" / "models" / "best"
WHOLE = (MODEL / "model.json").read_bytes()
VALUES = [None, True, -1, 0, 10**30, 1e999, "", "a\nb", [], [[]], {}, {"$array": "a"}, {"$kind": []}, {"$kind": "code"}]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(MODEL, tmp_path_factory.mktemp("fuzz") / "model")


def assert_same_or_refused(folder, content):
    (folder / "model.json").write_bytes(content)
    try:
        parts = store.read(folder)
    except InputError as error:
        assert str(error).startswith(str(folder))
    else:
        assert json.dumps(store.flatten(parts)[0]) == json.dumps(store.flatten(store.read(MODEL))[0])


@FUZZED
@given(
    st.integers(0, len(WHOLE)), st.sampled_from([0, 1, 10, len(WHOLE)]), st.binary(max_size=3) | st.just(b"[" * 9999)
)
def test_damaged_bytes(folder, start, size, inserted):
    assert_same_or_refused(folder, WHOLE[:start] + inserted + WHOLE[start + size :])


@FUZZED
@given(st.data())
def test_edited_values(folder, data):
    node = header = json.loads(WHOLE)
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 4))):
            break
        node = node[key]
    node[key] = data.draw(st.sampled_from(VALUES))
    assert_same_or_refused(folder, json.dumps(header).encode())
