"""Make the site's sidebar from the lists of links in ``docs/index.md``, so that the contents are written once.

Each section of that page becomes a group of the sidebar. Sphinx warns of a page that no list names.
"""

import re

from sphinx.application import Sphinx

_SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
_LISTED_PAGE = re.compile(r"^- \[([^\]]+)\]\(([^)#]+)\.md\)", re.MULTILINE)


def _add_toctrees(app: Sphinx, name: str, source: list[str]) -> None:
    if name != app.config.root_doc:
        return
    for caption, body in _SECTION.findall(source[0]):
        entries = [f"{title.replace('`', '')} <{page}>" for title, page in _LISTED_PAGE.findall(body)]
        if entries:
            source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```", ""])


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_toctrees)
