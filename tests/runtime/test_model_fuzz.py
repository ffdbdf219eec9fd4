"""A model that has been damaged or edited gives an ``InputError``, or else a segmenter that works."""

import json
import os
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors.numpy import load_file, save_file

import cws
from cws.runtime import store
from cws.text.clusters import SPACE

SCALE = int(os.environ.get("CWS_FUZZ", "1"))
FUZZED = settings(max_examples=150 * SCALE, derandomize=SCALE == 1, database=None, deadline=None)
STORED = Path(__file__).parents[1] / "stored"
MODEL = STORED / "v1" / "models" / "best"
WHOLE = (MODEL / "model.json").read_bytes()
VALUES = [None, True, -1, 0, 10**30, 1e999, "", "a\nb", [], [[]], {}, {"$array": "a"}, {"$kind": []}, {"$kind": "code"}]
TEXT = "我们在图书馆学习3.5小时"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return shutil.copytree(MODEL, tmp_path_factory.mktemp("fuzz") / "model")


@FUZZED
@given(
    st.integers(0, len(WHOLE)), st.sampled_from([0, 1, 10, len(WHOLE)]), st.binary(max_size=3) | st.just(b"[" * 9999)
)
def test_damaged_bytes_give_the_same_parts_or_are_refused(folder, start, size, inserted):
    (folder / "model.json").write_bytes(WHOLE[:start] + inserted + WHOLE[start + size :])
    try:
        parts = store.read(folder)
    except cws.InputError as error:
        assert str(error).startswith(str(folder))
    else:
        assert json.dumps(store.flatten(parts)[0]) == json.dumps(store.flatten(store.read(MODEL))[0])


def edits_of(tree):
    """Yield a copy of a tree for each way to replace one node with one of VALUES. Of a list, two items are enough."""
    yield from VALUES
    if isinstance(tree, dict):
        for key, child in tree.items():
            yield from (tree | {key: edited} for edited in edits_of(child))
    elif isinstance(tree, list):
        for index, child in enumerate(tree[:2]):
            yield from ([*tree[:index], edited, *tree[index + 1 :]] for edited in edits_of(child))


@pytest.mark.parametrize(
    "model",
    [
        "v2/cascade",
        "v1/pos",
        "v1/npycrf",
        *(
            pytest.param(f"v1/{name}", marks=pytest.mark.exhaustive)
            for name in ("best", "yang", "coregularize", "ensemble")
        ),
    ],
)
def test_an_edit_under_a_right_checksum_is_refused_or_gives_a_working_model(model, tmp_path):
    folder = shutil.copytree(STORED / model.replace("/", "/models/"), tmp_path / "model")
    header = json.loads((folder / "model.json").read_bytes())
    arrays = load_file(folder / "arrays.safetensors")
    outcomes = Counter()
    for parts in edits_of(header["parts"]):
        edited = header | {"parts": parts, "checksum": store.checksum(parts, arrays)}
        (folder / "model.json").write_text(json.dumps(edited))
        try:
            segmenter = cws.load(folder)
        except cws.InputError as error:
            assert str(error).startswith(str(folder))
            assert "checksum" not in str(error).removeprefix(str(folder))
            outcomes["refused"] += 1
        else:
            words = segmenter.cut(TEXT)
            assert "".join(words) == TEXT
            assert segmenter.nbest(TEXT, 2)[0][0] == words
            assert all(0 <= probability <= 1 for probability in segmenter.boundary_probs(TEXT))
            outcomes["opened"] += 1
    assert outcomes["refused"] > outcomes["opened"] > 0


def changed(array):
    """Yield an array in other types and shapes, and with values at the ends of its type's range."""
    yield array.astype(np.int64 if array.dtype.kind == "f" else np.float32)
    yield array[None]
    yield array[:0]
    yield array[:-1]
    yield np.zeros_like(array)
    if array.dtype.kind in "iu":
        yield np.full_like(array, np.iinfo(array.dtype).max)
        yield -1 - array.astype(np.int64)
        yield array.astype(np.int64) << 32


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # Nonsense in the weights may overflow.
@pytest.mark.parametrize(
    "model",
    [
        "v2/cascade",
        *(
            pytest.param(f"v1/{name}", marks=pytest.mark.exhaustive)
            for name in ("best", "yang", "pos", "coregularize", "npycrf", "npylm")
        ),
    ],
)
def test_a_changed_array_under_a_right_checksum_is_refused_or_gives_words(model, tmp_path):
    folder = shutil.copytree(STORED / model.replace("/", "/models/"), tmp_path / "model")
    header = json.loads((folder / "model.json").read_bytes())
    arrays = load_file(folder / "arrays.safetensors")
    outcomes = Counter()
    one_of_each_kind = {re.sub(r"\d", "", name): name for name in sorted(arrays, reverse=True)}
    for name in one_of_each_kind.values():
        for array in changed(arrays[name]):
            edited = arrays | {name: np.ascontiguousarray(array)}
            save_file(edited, folder / "arrays.safetensors")
            header["checksum"] = store.checksum(header["parts"], edited)
            (folder / "model.json").write_text(json.dumps(header))
            try:
                segmenter = cws.load(folder)
            except cws.InputError as error:
                assert "checksum" not in str(error).removeprefix(str(folder))
                outcomes["refused"] += 1
            else:
                assert "".join(segmenter.cut(TEXT)) == TEXT, name
                assert segmenter.cut_for_search(TEXT), name
                assert len(segmenter.boundary_probs(TEXT)) == len(TEXT) - 1, name
                outcomes["opened"] += 1
    assert outcomes["refused"] and outcomes["opened"]


def test_a_model_in_use_is_not_changed_by_writing_over_its_files(tmp_path):
    folder = shutil.copytree(MODEL, tmp_path / "model")
    segmenter = cws.load(folder)
    for file in folder.iterdir():
        file.write_bytes(b"")
    assert segmenter.cut_for_search(TEXT) == cws.load(MODEL).cut_for_search(TEXT)


@pytest.mark.parametrize(
    ("name", "place", "value", "cause"),
    [
        ("model.weights", (7, 1), np.nan, "not a number"),
        ("model.weights", (7, 1), -3e38, "far too large"),
        ("model.moves", (0, 2), np.inf, "far too large"),
        ("model.moves", (2, 2), -np.inf, "cannot spell"),
        ("model.scheme.places", (0, 1), 0, "cannot spell"),
        ("model.columns.alphabet.type_runs", (0, 3), 255, "unknown type"),
        ("model.columns.alphabet.cluster_runs", (0, 0), SPACE, "whitespace"),
        ("model.columns.alphabet.folded", (1, 3), ord("\n"), "line feed"),
    ],
)
def test_a_value_that_training_never_gives_is_refused(name, place, value, cause, tmp_path):
    header = json.loads(WHOLE)
    arrays = load_file(MODEL / "arrays.safetensors")
    arrays[name][place] = value
    save_file(arrays, tmp_path / "arrays.safetensors")
    (tmp_path / "model.json").write_text(json.dumps(header | {"checksum": store.checksum(header["parts"], arrays)}))
    with pytest.raises(cws.InputError, match=f"the model is damaged .*{cause}"):
        cws.load(tmp_path)
