import itertools
import logging
import os

import pytest

os.environ["WANDB_ERROR_REPORTING"] = "false"
os.environ.pop("WANDB_MODE", None)


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["CWS_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _root_logger_restored():
    """Undo Hydra's default logging, whose handlers would write to this test's closed streams in every later test."""
    root = logging.getLogger()
    handlers = set(root.handlers)
    level = root.level
    yield
    for handler in set(root.handlers) - handlers:
        root.removeHandler(handler)
        handler.close()
    root.setLevel(level)


@pytest.fixture(scope="session")
def train(tmp_path_factory):
    """Train in this process, on the sample unless the overrides name data, and return the run's folder."""
    from cws.train import run

    root, numbers = tmp_path_factory.mktemp("runs"), itertools.count()

    def train(*overrides):
        folder = root / str(next(numbers))
        run("wandb.mode=disabled", "trainer.max_epochs=4", *overrides, f"output={folder}")
        return folder

    return train


@pytest.fixture(scope="session")
def sample_model(train):
    return train("trainer.max_epochs=8", "trainer.patience=null") / "model"


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a file and give its path."""

    def write(content, name="语料 1.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write
