"""cws-runtime, built from its sdist and installed with two models into an environment that holds nothing else."""

import json
import os
import re
import shutil
import subprocess
import sys
import venv
import zipfile
from importlib.metadata import distribution, version
from pathlib import Path

import pytest
from packaging.metadata import Metadata

import cws
from cws.__main__ import _COMMANDS, main
from cws.locations import SAMPLE
from cws.runtime.wheel import ModelWheel
from tests.runtime.contract import needs_extension

pytestmark = [needs_extension, pytest.mark.skipif(os.name == "nt", reason="the environment is made of links")]

ROOT = Path(__file__).parents[2]
PROJECT = ROOT / "packaging" / "runtime"
MODEL = ROOT / "tests" / "support" / "example_model"
BUILD = [sys.executable, "-m", "build", "--no-isolation"]
TEXT = "我们明天去图书馆学习。"
FULL_PACKAGE_COMMANDS = {"adapt", "dashboard", "get", "report", "suggest", "tagger", "train"}

EVERY_METHOD = """
import pickle, cws
texts = ["我们明天去图书馆学习。", "看 https://example.org/a 和３.５％的iPhone15😀", ""]
words = {"明天去": 5, "图书馆": 0}
for options in ({}, {"user_dict": words}, {"user_dict": words, "dict_mode": "prefer", "keep": r"\\p{Han}{4}"}):
    segmenter = pickle.loads(pickle.dumps(cws.load(MODEL, **options)))
    for name in ("cut", "cut_for_search", "terms", "tag", "spans"):
        print(name, [list(getattr(segmenter, name)(text)) for text in texts])
    print(segmenter.cut_batch(texts), segmenter.terms_batch(texts), cws.sentences(texts[0] * 2))
    print(segmenter.tag_batch(texts), segmenter.spans_batch(texts))
    segmenter.add_words(["们明"])
    print(segmenter.nbest(texts[0], 3), segmenter.boundary_probs(texts[0]))
"""


class Environment:
    """A new virtual environment. The runtime's dependencies are linked into it, so that nothing is downloaded."""

    def __init__(self, folder, runtime):
        self.folder = folder
        venv.create(folder, symlinks=True)
        (self.site,) = folder.glob("lib/*/site-packages")
        for requirement in metadata_of(runtime).requires_dist:
            if requirement.marker is None:
                installed = distribution(requirement.name)
                for top in {file.parts[0] for file in installed.files} - {"..", "__pycache__"}:
                    (self.site / top).symlink_to(installed.locate_file(top))

    def pip(self, *arguments):
        command = [sys.executable, "-m", "pip", "--quiet", "--python", self.folder / "bin/python", *arguments]
        subprocess.run(command, cwd=self.folder, env=os.environ | {"PYTHONPATH": ""}, check=True)

    def run(self, program, *arguments, **variables):
        """Run one of its programs, with no HOME and with a cache folder that cannot be made."""
        variables |= {"CWS_CACHE": os.devnull, "OPENBLAS_NUM_THREADS": "1"}
        command = [self.folder / "bin" / program, *arguments]
        return subprocess.run(command, cwd=self.folder, env=variables, input=TEXT, capture_output=True, text=True)

    def output(self, *command):
        done = self.run(*command)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def refusal(self, *command, **variables):
        done = self.run(*command, **variables)
        assert done.returncode == 1 and not done.stdout and done.stderr.count("\n") == 1, done.stderr
        assert not re.search(r"install '?cws", done.stderr.replace("uninstall", ""))  # That is a stranger's package.
        return done.stderr


def metadata_of(wheel):
    with zipfile.ZipFile(wheel) as archive:
        (name,) = (name for name in archive.namelist() if name.endswith("/METADATA"))
        return Metadata.from_email(archive.read(name), validate=False)


@pytest.fixture(scope="module")
def runtime(tmp_path_factory):
    dist = tmp_path_factory.mktemp("dist")
    subprocess.run([*BUILD, "-o", dist, PROJECT], check=True, capture_output=True)  # It builds by way of the sdist.
    return next(dist.glob("*.whl"))


@pytest.fixture(scope="module")
def deployed(runtime, tmp_path_factory):
    models = tmp_path_factory.mktemp("models")
    for name in ("shop", "zh"):
        main(["package", str(MODEL), "--name", name, "-o", str(models)])
    environment = Environment(tmp_path_factory.mktemp("environment"), runtime)
    environment.pip("install", "--no-index", runtime, *models.iterdir())
    return environment


def test_the_wheel_needs_little_and_its_modules_are_those_of_the_source(runtime):
    metadata = metadata_of(runtime)
    assert (metadata.name, str(metadata.version)) == ("cws-runtime", version("cws"))
    required = {requirement.name for requirement in metadata.requires_dist if requirement.marker is None}
    assert required == {"chardet", "numpy", "regex", "safetensors", "tqdm"}
    with zipfile.ZipFile(runtime) as archive:
        modules = {name for name in archive.namelist() if name.endswith(".py")}
        assert all(archive.read(name) == (ROOT / name).read_bytes() for name in modules)
    assert "cws/cli/segment.py" in modules and "cws/train.py" not in modules


def test_every_module_imports_and_each_other_says_why_not(deployed):
    script = """
import importlib, pkgutil, cws, cws.distribution
for module in pkgutil.walk_packages(cws.__path__, "cws."):
    try:
        importlib.import_module(module.name)
    except ModuleNotFoundError as error:
        assert error.name == "mwparserfromhell", module.name
for name in cws.distribution.left_out():
    try:
        importlib.import_module(name)
    except cws.InputError as error:
        print(name, error)
    else:
        raise SystemExit(name)
"""
    lines = deployed.output("python", "-c", script).splitlines()
    assert all("needs the full package" in line for line in lines)
    assert {"cws.data", "cws.crf", "cws.train", "cws.get"} <= {line.split()[0] for line in lines}


def test_every_method_gives_what_the_full_package_gives(deployed, capsys):
    exec(EVERY_METHOD, {"MODEL": MODEL})
    assert deployed.output("python", "-c", f"MODEL = 'shop'\n{EVERY_METHOD}") == capsys.readouterr().out


def test_the_light_commands_give_what_the_full_package_gives(deployed, tmp_path, capsys):
    table = tmp_path / "a.csv"
    table.write_text(f"id,text\n1,{TEXT * 9}\n", "gb18030")
    raw, gold, tagged = (SAMPLE / name for name in ("raw.txt", "test.txt", "source.txt"))
    for command in (
        ["segment", "zh", raw, "--format", "jsonl"],
        ["segment", "shop", table, "--column", "text", "--format", "slash"],
        ["evaluate", "shop", gold, tagged],
        ["score", gold, gold],
        ["discover", "shop", raw],
        ["inspect", gold, tagged],
        ["convert", tagged, "--to", "conllu"],
        ["package", "shop", "--name", "again", "-o", tmp_path],
    ):
        main([str(MODEL if word in ("zh", "shop") else word) for word in command])
        assert deployed.output("cws", *command) == capsys.readouterr().out != "", command
    assert deployed.output("cws", "--version") == f"cws-runtime {version('cws')}, with the C extension\n"


def test_what_needs_the_full_package_says_so_in_one_line(deployed):
    help_text = " ".join(deployed.output("cws", "--help").split())
    marked = {name for name, purpose in _COMMANDS.items() if f"{name} {purpose} (needs the full package)" in help_text}
    assert marked == FULL_PACKAGE_COMMANDS
    for command in marked:
        assert deployed.refusal("cws", command, "x").startswith(f"cws {command} needs the full package")
    for module in ("cws.train", "cws.get"):
        assert "needs the full package" in deployed.refusal("python", "-m", module)
    assert "unset CWS_NATIVE" in deployed.refusal("cws", "segment", "shop", CWS_NATIVE="0")
    assert re.search("installed: shop, zh.*cws package ja", deployed.refusal("cws", "segment", "ja"))


def test_each_stored_model_runs_or_is_refused_as_cws_package_foretells(deployed):
    script = """
import json, sys, cws
def words(folder):
    try:
        return cws.load(folder).cut(sys.argv[1])
    except cws.InputError as error:
        return str(error)
print(json.dumps([words(folder) for folder in sys.argv[2:]]))
"""
    stored = sorted(ROOT.glob("tests/stored/*/models/*"))
    folders = [folder for folder in stored if '"code"' not in (folder / "model.json").read_text()]
    results = json.loads(deployed.output("python", "-c", script, TEXT, *folders))
    assert {type(result) for result in results} == {str, list}
    for folder, result in zip(folders, results, strict=True):
        if ModelWheel.of(folder, "any").needs_full_package:
            assert re.search("(neural|perceptron|NPYLM).* needs the full package", result)
        else:
            assert result == cws.load(folder).cut(TEXT)


def test_with_no_compiler_the_build_fails_in_one_line(tmp_path):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    done = subprocess.run(command, cwd=PROJECT, env=os.environ | {"CC": "no-compiler"}, capture_output=True, text=True)
    assert done.returncode == 1 and not list(tmp_path.iterdir())
    assert done.stderr.count("\n") == 1 and "install a C compiler" in done.stderr


def test_with_both_installed_nothing_is_refused_and_the_version_warns(deployed, tmp_path):
    shutil.copytree(deployed.site / "cws", tmp_path / "cws")
    shutil.copytree(ROOT / "cws", tmp_path / "cws", dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "cws-9.dist-info").mkdir()
    (tmp_path / "cws-9.dist-info" / "METADATA").write_text("Name: cws\nVersion: 9\n")
    done = deployed.run("cws", "--version", PYTHONPATH=tmp_path)
    assert done.stdout.startswith("cws 9,") and "pip uninstall cws cws-runtime" in done.stderr
    assert "needs the full" not in deployed.run("cws", "--help", PYTHONPATH=tmp_path, COLUMNS="200").stdout


def test_a_checkout_that_hides_the_runtime_is_warned_of(deployed):
    assert not deployed.run("python", "-c", "import cws").stderr
    assert "work in another folder" in deployed.run("python", "-c", "import cws", PYTHONPATH=ROOT).stderr


@pytest.mark.exhaustive
@pytest.mark.parametrize("installer", ["pip", "uv"])
def test_it_installs_from_a_git_url(installer, runtime, tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    url = f"git+{ROOT.as_uri()}#subdirectory=packaging/runtime"
    environment = Environment(tmp_path / "environment", runtime)
    tool = [sys.executable, "-m", "pip"] if installer == "pip" else [sys.executable, "-m", "uv", "pip"]
    flags = ["--no-deps", "--no-build-isolation", "--no-cache-dir", "--target", environment.site]
    subprocess.run([*tool, "install", *flags, url], check=True)
    assert environment.output("python", "-m", "cws", "segment", MODEL).split() == cws.load(MODEL).cut(TEXT)
