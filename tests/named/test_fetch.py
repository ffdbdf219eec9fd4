import hashlib
import io
import os
import stat
import zipfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import pytest

from cws import InputError
from cws.locations import CONF, SAMPLE
from cws.named.catalog import CORPORA
from cws.named.fetch import corpus_file
from cws.train import run
from tests.support.configs import composed

SENTENCES = [line.split() for line in (SAMPLE / "train.txt").read_text("utf-8").splitlines()]


def treebank(sentences, tag="X"):
    rows = (
        "".join(f"{at}\t{word}\t_\t{tag}\t_\t_\t0\t_\t_\t_\n" for at, word in enumerate(words, 1))
        for words in sentences
    )
    return "".join(f"# text = _\n{each}\n" for each in rows).encode()


@pytest.fixture
def publish(server, monkeypatch):
    """Serve a file for every split of a corpus, and expect the checksum of ``summed``."""

    def publish(name, body, summed=None):
        digest = hashlib.sha256(summed or body).hexdigest()
        for split, file in CORPORA[name].splits.items():
            monkeypatch.setitem(CORPORA[name].splits, split, replace(file, sha256=digest))
            server.files["/" + file.url.rpartition("/")[2]] = body

    return publish


def test_a_corpus_is_downloaded_once_however_many_ask(server, publish):
    publish("ud-japanese", body := treebank(SENTENCES))
    with ThreadPoolExecutor(4) as pool:
        (path,) = set(pool.map(corpus_file, ["ud-japanese"] * 4, ["train"] * 4))
    assert Path(path).read_bytes() == body
    assert server.asked == ["/ja_gsd-ud-train.conllu"]


@pytest.mark.parametrize("fault", ["cut off", "checksum differs", "answers 404"])
def test_a_bad_download_leaves_nothing_and_the_next_one_works(server, publish, tmp_path, fault):
    publish("ud-chinese", body := treebank(SENTENCES))
    good, server.cut_off = server.files, fault == "cut off"
    server.files = {"checksum differs": dict.fromkeys(good, body[:-9]), "answers 404": {}}.get(fault, good)
    with pytest.raises(InputError, match=rf"^data.train: http.*{fault}.*CWS_DATA/ud-chinese/zh_gsdsimp-ud-train"):
        run("data=ud-chinese", f"output={tmp_path / 'run'}")
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] in ([], [".lock"])
    server.files, server.cut_off = good, False
    assert Path(corpus_file("ud-chinese", "train")).read_bytes() == body


def test_a_busy_server_is_asked_three_times_and_a_refusing_one_once(server, publish):
    publish("ud-japanese", body := treebank(SENTENCES))
    server.statuses = [503, 429]
    assert Path(corpus_file("ud-japanese", "train")).read_bytes() == body
    for statuses in ([503] * 3, [403]):
        server.statuses, server.asked = list(statuses), []
        with pytest.raises(InputError, match=f"answers {statuses[0]}"):
            corpus_file("ud-japanese", "dev")
        assert len(server.asked) == len(statuses)


def test_a_download_has_the_mode_of_any_new_file(publish):
    publish("ud-japanese", treebank(SENTENCES))
    umask = os.umask(0o027)
    try:
        assert stat.S_IMODE(os.stat(corpus_file("ud-japanese", "train")).st_mode) == 0o640
    finally:
        os.umask(umask)


def test_a_failure_of_tls_is_named(server, monkeypatch):
    monkeypatch.setenv("CWS_MIRROR", f"https://127.0.0.1:{server.server_port}")
    with pytest.raises(InputError, match=r"TLS.*REQUESTS_CA_BUNDLE"):
        corpus_file("ud-japanese", "train")


@pytest.mark.skipif(find_spec("socks") is not None, reason="PySocks is installed")
def test_a_socks_proxy_without_its_package_is_named(server, monkeypatch):
    monkeypatch.setenv("http_proxy", f"socks5://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.delenv("NO_PROXY", raising=False)
    with pytest.raises(InputError, match=r"requests\[socks\]"):
        corpus_file("ud-japanese", "train")


def test_a_treebank_that_is_checked_by_its_words_may_change_its_trees(publish):
    words = "".join(" ".join(each) + "\n" for each in SENTENCES).encode()
    publish("ud-thai", treebank(SENTENCES, "NOUN"), words)
    assert b"NOUN" in Path(corpus_file("ud-thai", "dev")).read_bytes()
    publish("ud-thai", treebank(SENTENCES[:-1]), words)
    with pytest.raises(InputError, match="checksum differs"):
        corpus_file("ud-thai", "test")


@pytest.mark.quick
def test_the_bakeoffs_sets_share_one_archive(server, publish):
    names = [name for name in CORPORA if name.startswith("sighan")]
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for member in (file.member for name in names for file in CORPORA[name].splits.values()):
            archive.writestr(member, member)
    for name in names:
        publish(name, packed.getvalue())
    assert Path(corpus_file("sighan-as", "test")).read_text() == "icwb2-data/gold/as_testing_gold.utf8"
    assert Path(corpus_file("sighan-msr", "train")).read_text() == "icwb2-data/training/msr_training.utf8"
    assert server.asked == ["/icwb2-data.zip"]


def test_the_users_own_copy_needs_no_download_and_is_credited(server, train, tmp_path, monkeypatch):
    (tmp_path / "ud-japanese").mkdir()
    for split in ("train", "dev", "test"):
        (tmp_path / "ud-japanese" / f"{split}.txt").write_bytes((SAMPLE / "train.txt").read_bytes())
    monkeypatch.setenv("CWS_DATA", str(tmp_path))
    card = (train("data=ud-japanese", "trainer.max_epochs=1") / "model" / "README.md").read_text("utf-8")
    assert "| train | UD Japanese GSD, Universal Dependencies (train.txt) | CC BY-SA 4.0 |" in card
    assert not server.asked


@pytest.mark.parametrize("name", CORPORA)
def test_each_corpus_has_a_config_that_names_its_splits(server, tmp_path, monkeypatch, name):
    monkeypatch.setenv("CWS_DATA", str(tmp_path))
    for file in CORPORA[name].splits.values():
        (tmp_path / file.local[-1]).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file.local[-1]).touch()
    data = composed(f"data={name}").data
    assert {split: data[split] for split in ("train", "dev", "test") if data[split]} == {
        split: str(tmp_path / file.local[-1]) for split, file in CORPORA[name].splits.items()
    }
    assert {path.stem for path in (CONF / "data").iterdir()} == {*CORPORA, "files", "pd98"}
