"""Find the models that were installed from the wheels of ``cws package``.

The wheel of the model ``my-shop`` is the distribution ``cws-model-my-shop``. It installs the model's folder as
``cws_model_my_shop``, with no code in it. Finding the model is therefore a search of ``sys.path``, which imports
nothing and writes nothing.
"""

import glob
import os
import re
import sys
from pathlib import Path

# pip takes capitals, underscores and dots for other spellings of these, so no two names give one distribution.
NAME = re.compile(r"[a-z0-9]+(-[a-z0-9]+)*")
_PREFIX = "cws_model_"


def folder_name(name: str) -> str:
    """Return the name of the folder that a model's wheel installs, with which the wheel's own name also starts."""
    return _PREFIX + name.replace("-", "_")


def distribution_name(name: str) -> str:
    """Return the name by which pip knows a model's wheel."""
    return folder_name(name).replace("_", "-")


def installed_folder(name: str) -> Path | None:
    """Return the folder of an installed model, or None. As with a module, the first on ``sys.path`` wins."""
    if not NAME.fullmatch(name):
        return None
    folders = (Path(entry, folder_name(name)) for entry in sys.path)
    return next((folder.absolute() for folder in folders if os.path.isfile(folder / "model.json")), None)


def installed_names() -> list[str]:
    """Return the names of all the installed models, sorted."""
    files = (file for entry in sys.path for file in glob.glob(f"{_PREFIX}*/model.json", root_dir=entry or "."))
    return sorted({os.path.dirname(file).removeprefix(_PREFIX).replace("_", "-") for file in files})
