"""``cws package``, and finding the models that it makes. tests/runtime/test_distribution.py installs one with pip."""

import base64
import csv
import errno
import hashlib
import io
import itertools
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from packaging.metadata import Metadata
from packaging.utils import parse_wheel_filename
from packaging.version import InvalidVersion, Version

import cws
from cws.__main__ import main
from cws.locations import SAMPLE
from cws.runtime import store, wheel
from cws.runtime.names import find_model

pytestmark = pytest.mark.quick

TESTS = Path(__file__).parent
EXAMPLE = TESTS / "support" / "example_model"
OTHER = TESTS / "stored" / "v3" / "models" / "tagged"
TEXT = "我们明天去图书馆学习。"


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CWS_CACHE", str(tmp_path / "cache"))
    shutil.copytree(EXAMPLE, "run/model")


@pytest.fixture
def package(capsys):
    """Run the command, and return the wheel's path and what was said on stderr."""

    def package(*arguments):
        main(["package", *map(str, arguments)])
        printed = capsys.readouterr()
        return Path(printed.out.strip()), printed.err

    return package


@pytest.fixture
def refusal(capsys):
    def refusal(*arguments):
        with pytest.raises(SystemExit, match="1"):
            main(["package", *map(str, arguments)])
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return refusal


@pytest.fixture
def install(package, tmp_path, monkeypatch):
    """Package a model, unpack the wheel onto ``sys.path``, and return that folder."""

    def install(*arguments):
        shutil.unpack_archive(package(*arguments)[0], tmp_path / "site", "zip")
        monkeypatch.syspath_prepend(tmp_path / "site")
        return tmp_path / "site"

    return install


def metadata_of(path):
    with zipfile.ZipFile(path) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith("/METADATA"))
        return Metadata.from_email(archive.read(name), validate=True)


def test_the_wheel_is_valid_and_holds_the_card_and_terms_but_no_code(package):
    Path("run/model/LICENSE").write_text("Ours alone.")
    Path("run/model/secrets.py").write_text("")
    path, said = package("run", "--name", "my-shop", "--version", "1.2")
    assert path == Path("dist/cws_model_my_shop-1.2-py3-none-any.whl")
    metadata = metadata_of(path)
    assert (metadata.name, metadata.version) == parse_wheel_filename(path.name)[:2]
    assert not metadata.requires_dist
    assert metadata.description.startswith("# A word segmenter") and "## Terms" in metadata.description
    for terms in ("(train.txt): Model-labelled", "source.txt: Not known", "LICENSE"):
        assert terms in metadata.license and terms in said

    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    info = "cws_model_my_shop-1.2.dist-info"
    for name in ("model.json", "arrays.safetensors", "README.md", "LICENSE"):
        assert files[f"cws_model_my_shop/{name}"] == Path("run/model", name).read_bytes()
    assert len(files) == 4 + len(["METADATA", "WHEEL", "RECORD"])
    expected = [[f"{info}/RECORD", "", ""]]
    record = files.pop(f"{info}/RECORD").decode()
    for name, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        expected.append([name, f"sha256={digest}", str(len(content))])
    assert sorted(csv.reader(io.StringIO(record))) == sorted(expected)


def test_the_same_model_gives_the_same_bytes_and_another_gives_another_version(package):
    first, _ = package("run", "--name", "shop")
    shutil.copytree("run/model", "别 处")
    for file in Path("别 处").iterdir():
        os.utime(file, (1e9, 1e9))
        file.chmod(0o600)
    second, _ = package("别 处", "--name", "shop", "-o", "elsewhere")
    assert (first.name, first.read_bytes()) == (second.name, second.read_bytes())
    assert metadata_of(package(OTHER, "--name", "shop")[0]).version != metadata_of(first).version


def test_a_card_cannot_add_a_field_to_the_metadata(package):
    row = "| train | a&#10;Requires-Dist: cws\u2028b | MIT |"
    Path("run/model/README.md").write_text(f"Requires-Dist: cws\n\n| Use | Source | Terms |\n| - |\n{row}\n", "utf-8")
    assert not metadata_of(package("run", "--name", "shop")[0]).requires_dist


def test_a_model_with_no_card_says_that_its_terms_are_not_known(package):
    Path("run/model/README.md").unlink()
    path, said = package("run", "--name", "shop")
    assert "Not known" in said and "Not known" in metadata_of(path).license


def test_a_model_with_outside_code_is_packaged_without_trust_and_says_what_it_needs(package):
    _, said = package(TESTS / "stored/v3/models/built", "--name", "cnn")
    assert "not with cws-runtime" in said and "tests.mine.CNN" in said


def test_a_different_wheel_of_one_version_is_replaced_only_on_request(package, refusal):
    flags = ["--name", "shop", "--version", "1"]
    path, _ = package("run", *flags)
    first = path.read_bytes()
    package("run", *flags)
    assert "--overwrite" in refusal(OTHER, *flags)
    assert path.read_bytes() == first and os.listdir("dist") == [path.name]
    package(OTHER, *flags, "--overwrite")
    assert path.read_bytes() != first


def test_a_full_disk_leaves_no_wheel(refusal, monkeypatch):
    def full(*arguments, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(wheel.csv, "writer", full)  # By now, all but the last member has been written.
    assert ".whl: No space" in refusal("run", "--name", "shop")
    assert not os.listdir("dist")


@pytest.mark.parametrize("name", ["", "Shop", "my_shop", "a.b", "../x", "a--b", "a-", "商店", "shop\n", "a" * 65])
def test_a_bad_name_is_refused_with_a_good_one(name, refusal):
    wheel.require_name(refusal("run", "--name", name).rpartition("such as ")[2])
    assert not os.path.exists("dist")


def test_a_version_is_accepted_only_in_the_form_that_pip_gives_it():
    pieces = ["", "0", "1", "01", ".", ".2", "rc1", ".post1", ".dev0", "+", "+a", "-", "v"]
    for version in map("".join, itertools.product(pieces, repeat=4)):
        try:
            is_normal = str(Version(version)) == version
        except InvalidVersion:
            is_normal = False
        assert bool(wheel._VERSION.fullmatch(version)) == is_normal, version


def test_other_bad_input_is_refused_and_writes_nothing(refusal):
    assert "--name shop" in refusal("run")
    assert "such as 1.2" in refusal("run", "--name", "shop", "--version", "latest")
    for output in ("shop.whl", "run/model/model.json", "-", ""):
        assert "name a folder" in refusal("run", "--name", "shop", "-o", output)
    assert "not a model" in refusal("runs/none", "--name", "shop")
    assert "cws get zh" in refusal("zh")
    store.save("stage", result=1)
    assert "working data" in refusal("stage", "--name", "shop")
    arrays = Path("run/model/arrays.safetensors")
    arrays.write_bytes(arrays.read_bytes()[:-4] + b"oops")
    assert "damaged" in refusal("run", "--name", "shop")
    assert sorted(os.listdir()) == ["run", "stage"]


def test_an_installed_model_opens_by_name_and_imports_nothing(install, capsys):
    site = install("run", "--name", "my-shop")
    (site / "cws_model_my_shop" / "__init__.py").write_text("raise SystemExit('imported')")
    assert cws.load("my-shop").tag(TEXT) == cws.load(EXAMPLE).tag(TEXT)
    for command, file in (("segment", "raw.txt"), ("evaluate", "test.txt")):
        printed = []
        for model in ("my-shop", "run"):
            main([command, model, str(SAMPLE / file)])
            printed.append(capsys.readouterr().out)
        assert printed[0] == printed[1] != ""
    assert not os.path.exists("cache")


def test_a_path_wins_over_an_installed_model_and_that_over_a_ready_one(install, tmp_path, caplog):
    ready = shutil.copytree(EXAMPLE, tmp_path / "cache/models/zh")
    assert find_model("zh") == ready
    installed = install("zh") / "cws_model_zh"
    caplog.clear()
    os.mkdir("zh")  # A folder that holds no model hides nothing.
    assert find_model("zh") == installed and not caplog.text

    shutil.copytree(OTHER, ready, dirs_exist_ok=True)
    assert find_model("zh") == installed and "pip uninstall cws-model-zh" in caplog.text
    shutil.copytree(OTHER, "zh/model")
    assert find_model("zh") == "zh"


def test_taking_a_ready_models_name_is_warned_of(package):
    assert "takes the ready model's place" in package("run", "--name", "zh")[1]


def test_a_missing_model_is_reported_with_those_that_are_installed(install):
    install("run", "--name", "my-shop")
    for name in ("shop", "my_shop", "My-Shop"):
        with pytest.raises(cws.InputError, match=rf"^{name}: not a model.*zh-general.*installed: my-shop"):
            cws.load(name)
    with pytest.raises(cws.InputError, match="install it with pip"):
        cws.load(next(Path("dist").iterdir()))


def test_it_also_runs_as_a_module():
    command = [sys.executable, "-m", "cws.package", "run", "--name", "shop"]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": str(TESTS.parent)}, capture_output=True, text=True)
    assert zipfile.is_zipfile(done.stdout.strip()), done.stderr
