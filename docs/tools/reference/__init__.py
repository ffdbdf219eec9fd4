"""Generate the reference pages from the code. ``make reference`` writes them, and a test checks that they are current.

Each page is its file in ``templates``, with the generated text in place of the line ``GENERATED``.
"""

from pathlib import Path

from docs.tools.reference import api, commands, config
from docs.tools.reference.markdown import ROOT

FOLDER = ROOT / "docs" / "reference"

_GENERATORS = {"api.md": api.generate, "config.md": config.generate, "commands.md": commands.generate}
_NOTICE = "<!-- `make reference` writes this page. Edit the code, or docs/tools/reference/templates/{name}. -->\n\n"


def pages() -> dict[Path, str]:
    """Return the text that each generated page should have."""
    texts = {}
    for name, generate in _GENERATORS.items():
        template = (Path(__file__).parent / "templates" / name).read_text("utf-8")
        texts[FOLDER / name] = _NOTICE.format(name=name) + template.replace("GENERATED", "\n\n".join(generate()))
    return texts
