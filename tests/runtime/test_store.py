import json
import shutil

import pytest
from safetensors.numpy import load_file

import cws
from cws.runtime import store


@pytest.fixture
def model(sample_model, tmp_path):
    return shutil.copytree(sample_model, tmp_path / "model")


def edit(model, change):
    header = json.loads((model / "model.json").read_text())
    change(header)
    (model / "model.json").write_text(json.dumps(header))


def refusal(model):
    with pytest.raises(cws.InputError) as caught:
        cws.load(model)
    assert str(caught.value).startswith(str(model))
    return str(caught.value)


def test_a_model_is_json_and_safetensors_and_names_no_path(model):
    assert sorted(path.name for path in model.iterdir()) == ["README.md", "arrays.safetensors", "model.json"]
    assert "train.txt" not in (model / "model.json").read_text()


@pytest.mark.parametrize("name", ["arrays.safetensors", "model.json"])
@pytest.mark.parametrize("damage", ["truncate", "flip", "empty"])
def test_a_damaged_file(model, name, damage):
    data = bytearray((model / name).read_bytes())
    data[-len(data) // 3] ^= 0x10
    (model / name).write_bytes({"truncate": data[: len(data) // 2], "flip": data, "empty": b""}[damage])
    assert "damaged" in refusal(model)


def test_a_missing_file(model):
    (model / "arrays.safetensors").unlink()
    assert "damaged" in refusal(model)
    assert "not a model" in refusal(model / "nothing")


def test_a_newer_format(model):
    edit(model, lambda header: header.update(version=store.VERSION + 1))
    assert "upgrade cws" in refusal(model)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda part: part["vocabulary"]["templates"].append("c[3]"), "damaged"),
        (lambda part: part.update(weights=part["moves"]), "do not fit"),
        (lambda part: part["columns"].update(alphabet=None), "Columns cannot take NoneType for alphabet"),
        (lambda part: part.update(temperature=0), "a temperature is a positive number"),
        (lambda part: part.update({"$kind": "os.system"}), "upgrade cws"),
    ],
)
def test_parts_that_do_not_fit_are_refused_even_under_a_right_checksum(model, change, message):
    arrays = load_file(model / "arrays.safetensors")
    edit(model, lambda header: change(header["parts"]["model"]))
    edit(model, lambda header: header.update(checksum=store.checksum(header["parts"], arrays)))
    assert message in refusal(model)


def test_an_oversized_model_is_refused_unread(model, monkeypatch):
    monkeypatch.setitem(store.MAX_BYTES, "arrays.safetensors", 100)
    assert "limit" in refusal(model)


def test_a_failed_save_leaves_the_old_model(model, monkeypatch):
    parts, before = store.read(model), cws.load(model).cut("我们喜欢学习")
    monkeypatch.setattr(store, "save_file", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        store.save(model, **parts)
    assert cws.load(model).cut("我们喜欢学习") == before
    assert [path.name for path in model.parent.iterdir()] == ["model"]
