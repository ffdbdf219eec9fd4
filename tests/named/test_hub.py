import hashlib
import json
import subprocess
import sys
import zipfile

import pytest

import cws

COMMIT = "c0ffee" + "0" * 34
TEXT = "我们明天去图书馆"

# The hub's library reads its address when it is imported, so each test has a process of its own.
SCRIPT = f"""
import json, sys, cws
def words(name):
    try:
        return cws.load(name).cut({TEXT!a})
    except cws.InputError as error:
        return str(error)
print(json.dumps([words(name) for name in sys.argv[1:]]))
"""


def opened(*names):
    return json.loads(subprocess.run([sys.executable, "-c", SCRIPT, *names], stdout=subprocess.PIPE, check=True).stdout)


@pytest.fixture
def hub(server, sample_model, tmp_path, monkeypatch):
    pytest.importorskip("huggingface_hub")
    for name, value in {"HF_HOME": tmp_path, "HF_HUB_CACHE": tmp_path / "hub", "HF_HUB_DISABLE_TELEMETRY": 1}.items():
        monkeypatch.setenv(name, str(value))
    for name in ("HF_TOKEN", "HF_HUB_OFFLINE"):
        monkeypatch.delenv(name, raising=False)
    server.headers = lambda body: {"X-Repo-Commit": COMMIT, "ETag": hashlib.sha1(body).hexdigest()}
    server.missing = lambda path: "EntryNotFound" if path.startswith(("/lab/bert/", "/lab/words/")) else "RepoNotFound"
    for file in sample_model.iterdir():
        for revision in ("main", "v1", COMMIT):
            server.files[f"/lab/words/resolve/{revision}/{file.name}"] = file.read_bytes()
            server.files[f"/lab/broken/resolve/{revision}/{file.name}"] = file.read_bytes()[:-9]


def test_a_model_opens_from_a_hub_and_then_from_its_cache(hub, server, sample_model, monkeypatch):
    expected = cws.load(sample_model).cut(TEXT)

    found = opened("hf://lab/words", "hf://lab/words@v1", "hf://lab/bert", "hf://lab/none", "hf://lab/broken")
    assert found[:2] == [expected] * 2
    for message, cause in zip(found[2:], ("not a cws model", "no such model", "damaged"), strict=True):
        assert cause in message and "\n" not in message

    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    server.asked.clear()
    cached, absent = opened("hf://lab/words", "hf://lab/other")
    assert cached == expected and "cannot be reached" in absent and not server.asked


def test_a_model_from_a_hub_is_packaged_with_its_card_also_offline(hub, server, tmp_path, monkeypatch):
    server.files[f"/lab/words/resolve/{COMMIT}/README.md"] = b"---\nlicense: mit\n---\n# Words\n"
    command = [sys.executable, "-m", "cws", "package", "hf://lab/words", "--name", "words", "-o", tmp_path / "dist"]
    for offline in "01":
        monkeypatch.setenv("HF_HUB_OFFLINE", offline)
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0 and "The model: mit" in done.stderr, done.stderr
        assert zipfile.Path(done.stdout.strip(), "cws_model_words/README.md").read_text("utf-8").endswith("# Words\n")


@pytest.mark.parametrize("name", ["hf://", "hf://lab", "hf://lab/a/b", "hf://../etc"])
def test_a_bad_address_is_refused_before_any_request(server, name):
    with pytest.raises(cws.InputError, match="write hf://OWNER/NAME"):
        cws.load(name)
    assert not server.asked
