"""Tell whether a ready model was built by the recipe that this copy of cws holds. This module imports no torch.

A recipe is its composed config and the code in ``cws/ready``. A digest of both is kept in the header of the model's
card, so that the folder holds no file that a model's readers do not know.
"""

import hashlib
import json
from pathlib import Path

import hydra
from omegaconf import OmegaConf

import cws.ready
from cws.atomic import writing
from cws.config import groups
from cws.presets import own_hydra

_HEADER_START = "---\n"


def recipe_digest(name: str) -> str:
    """Return a digest of a ready model's recipe. No path is resolved, so it needs no data and no download."""
    groups.register()
    with own_hydra():
        config = hydra.compose("config", [f"experiment=ready/{name}"])
    digest = hashlib.sha256(json.dumps(OmegaConf.to_container(config), sort_keys=True).encode())
    for file in sorted(Path(cws.ready.__file__).parent.glob("[a-z]*.py")):
        digest.update(file.read_text("utf-8").encode())  # As text, a file is the same with either line ending.
    return digest.hexdigest()[:16]


def record_recipe(folder: Path, digest: str) -> None:
    """Add a recipe's digest to the card in a model's folder."""
    path = folder / "README.md"
    card = path.read_text("utf-8")
    with writing(path) as file:
        file.write(_HEADER_START + _line(digest) + card.removeprefix(_HEADER_START))


def has_recipe(folder: Path, digest: str) -> bool:
    """Return whether the card in a model's folder records this digest."""
    path = folder / "README.md"
    return path.is_file() and _line(digest) in path.read_text("utf-8", errors="replace")


def _line(digest: str) -> str:
    return f'cws_recipe: "{digest}"\n'
