"""The folders of data that come with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).absolute().parent

# A wheel holds the Hydra configs inside the package, and a checkout holds them beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
SAMPLE = _PACKAGE / "sample"
