"""Choose what pytest collects: the examples in the package's docstrings, and the tests of ``make quick``.

The fixtures of the tests themselves are in ``tests/conftest.py``.
"""

import os
import shutil
from importlib import import_module
from pathlib import Path

import pytest
import torch

ROOT = Path(__file__).parent

# This model is stored, so that examples print the same on every machine. These commands made it from the sample:
#   cws train trainer.max_epochs=8 trainer.patience=null output=runs/a
#   cws tagger runs/a/model cws/sample/source.txt -o tests/support/example_model
EXAMPLE_MODEL = ROOT / "tests" / "support" / "example_model"

if not torch.cuda.is_available():
    os.environ["TRITON_INTERPRET"] = "1"  # Triton reads this when it is imported, which collecting any file may do.

# A module that imports one of these is left out where that package is not installed.
OPTIONAL_PACKAGES = {"hatchling", "mwparserfromhell", "setuptools", "spacy", "transformers", "triton"}


def pytest_ignore_collect(collection_path: Path, config: pytest.Config) -> bool | None:
    """Leave out, without importing it, each Python file that has nothing to run."""
    if collection_path.suffix != ".py":
        return None
    source = collection_path.read_text("utf-8")
    if collection_path.name.startswith("test_"):
        is_wanted = "mark.quick" in source or config.option.markexpr != "quick"
    else:
        is_wanted = ">>>" in source and not _lacks_optional_package(collection_path)
    return None if is_wanted else True  # False would overrule pytest's own reasons to leave a file out.


def pytest_itemcollected(item: pytest.Item) -> None:
    """Mark the examples in docstrings as quick."""
    if isinstance(item, pytest.DoctestItem):
        item.add_marker("quick")


def pytest_runtest_setup(item: pytest.Item) -> None:
    """Run the tests marked ``exhaustive`` only on request, which keeps ``make test`` under a quarter of an hour."""
    if item.get_closest_marker("exhaustive") and os.environ.get("CWS_TEST_ALL") != "1":
        pytest.skip("set CWS_TEST_ALL=1")


@pytest.fixture(autouse=True)
def _example_in_empty_folder(request: pytest.FixtureRequest) -> None:
    """Run each docstring's example in an empty folder, with a model at ``runs/a/model`` if the example names it."""
    if not isinstance(request.node, pytest.DoctestItem):
        return
    folder = request.getfixturevalue("tmp_path")
    request.getfixturevalue("monkeypatch").chdir(folder)
    if any("runs/a/model" in example.source for example in request.node.dtest.examples):
        shutil.copytree(EXAMPLE_MODEL, folder / "runs" / "a" / "model")


def _lacks_optional_package(path: Path) -> bool:
    """Return whether a module of the package needs an optional package that is not installed."""
    if not path.is_relative_to(ROOT / "cws"):
        return False
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    try:
        import_module(name)
    except Exception as error:  # pytest meets any other error again, and reports it with the module's name.
        return isinstance(error, ModuleNotFoundError) and error.name in OPTIONAL_PACKAGES
    return False
