"""Find the corpora and word lists that other Python packages ship."""

from importlib.util import find_spec
from pathlib import Path

from cws.errors import InputError


def package_file(package: str, path: str) -> str:
    """Return the path of a file in an installed package, without importing it. A config writes ``${package:A,B}``."""
    spec = find_spec(package)
    if spec is None or not spec.submodule_search_locations:
        raise InputError(f"this data comes with the {package} package: pip install {package}")
    return str(Path(next(iter(spec.submodule_search_locations)), path))
