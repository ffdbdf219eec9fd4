"""Give each source file or folder that a page links to a page of its own, as GitHub does.

A link such as ``../cws/crf/chain.py`` then works on the site too. A link to a missing path is left for MyST to report.
"""

import re
from collections.abc import Iterator
from html import escape
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util import logging

_LANGUAGES = {".py": "python", ".c": "c", ".h": "c", ".yaml": "yaml", ".cff": "yaml", ".toml": "toml", ".txt": "text"}
_ANCHOR_IN_SOURCE = re.compile(r"\]\(([^):#]+(?<!\.md)#[^)]*)\)")

log = logging.getLogger(__name__)


class SourcePages:
    """Collects the linked paths while Sphinx reads the pages, and then makes a page for each."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.linked: set[Path] = set()

    def redirect_links(self, app: Sphinx, page: nodes.document) -> None:
        """Point each link to a source file or folder at its page. Other files, such as notebooks, stay downloads."""
        name = app.env.docname
        links = [*page.findall(addnodes.download_reference), *page.findall(addnodes.pending_xref)]
        for link in links:
            if link.get("reftype") != "myst" or link.get("refdomain") == "doc" or link["reftarget"].startswith("#"):
                continue
            path = ((self.root / name).parent / link["reftarget"]).resolve()
            if path.is_relative_to(self.root) and (path.is_dir() or _is_source(path)):
                self.linked.add(path)
                address = app.builder.get_relative_uri(name, self._page_of(path))
                link.replace_self(nodes.reference("", "", *link[0].children, refuri=address, internal=True))

    def pages(self, app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
        """Yield the name, the content and the template of each page."""
        in_folders = {file for path in self.linked if path.is_dir() for file in path.iterdir() if _is_source(file)}
        for path in sorted(self.linked | in_folders):
            title = escape(path.relative_to(self.root).as_posix())
            if path.is_dir():
                content = self._listing(app, path)
            else:
                content = app.builder.highlighter.highlight_block(path.read_text("utf-8"), _LANGUAGES[path.suffix])
            body = f'<div class="source-file"><h1>{title}</h1>{content}</div>'
            yield self._page_of(path), {"title": title, "body": body}, "page.html"

    def _listing(self, app: Sphinx, folder: Path) -> str:
        items = []
        for path in sorted(folder.iterdir()):
            if _is_source(path):
                address = app.builder.get_relative_uri(self._page_of(folder), self._page_of(path))
                items.append(f'<li><a href="{address}">{escape(path.name)}</a></li>')
            elif not path.name.startswith((".", "_")):
                items.append(f"<li>{escape(path.name)}</li>")
        return f"<ul>{''.join(items)}</ul>"

    def _page_of(self, path: Path) -> str:
        return f"source/{path.relative_to(self.root).as_posix()}"


def _is_source(path: Path) -> bool:
    return path.suffix in _LANGUAGES and path.is_file()


def _warn_of_anchors(app: Sphinx, name: str, source: list[str]) -> None:
    """Warn of a link to a place inside a source file. No check could tell when such a place has moved."""
    for target in _ANCHOR_IN_SOURCE.findall(source[0]):
        log.warning("%s: link to the file as a whole, and name the function in the text", target, location=name)


def setup(app: Sphinx) -> None:
    source_pages = SourcePages(Path(app.srcdir).resolve())
    app.connect("source-read", _warn_of_anchors)
    app.connect("doctree-read", source_pages.redirect_links, priority=400)  # Sphinx collects downloads at 500.
    app.connect("html-collect-pages", source_pages.pages)
