"""Reduce an HTML page to its running prose, as marked text."""

import re
from collections import Counter
from html.parser import HTMLParser

from cws.corpus.wiki.marks import (
    BLOCK_TAGS,
    DROPPED_TAGS,
    EMPHASIS,
    EMPHASIS_TAGS,
    END_EMPHASIS,
    END_LINK,
    LINK,
    unmarked,
)

# A rendered MediaWiki page marks what is not prose with these classes.
_DROPPED_CLASSES = {
    **dict.fromkeys(("reference", "mw-ref", "reflist", "references"), "references"),
    **dict.fromkeys(("thumb", "catlinks"), "images and categories"),
    **dict.fromkeys(("hatnote", "navbox", "noprint", "toc", "mw-editsection", "mw-jump-link"), "navigation"),
    "mwe-math-element": "code and formulas",
}
_VOID_TAGS = frozenset({"area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "wbr"})
# In each pair, the start of the second element ends the first.
_IMPLIED_ENDS = (("p", "p"), ("rt", "rb"), ("rt", "rp"), ("rp", "rt"))
_WHITESPACE = re.compile(r"[ \t\r\n\f]+")


def marked_html(source: str, dropped: Counter[str]) -> str:
    """Return the marked text of a page, and count in ``dropped`` what is left out."""
    renderer = _Renderer(dropped)
    renderer.feed(source)
    renderer.close()
    return "".join(renderer.parts)


class _Renderer(HTMLParser):
    """This parser collects marked text in ``parts``.

    An end tag also closes all that was opened inside its element, since HTML lets many end tags be left out.
    """

    def __init__(self, dropped: Counter[str]) -> None:
        super().__init__()
        self.dropped = dropped
        self.parts: list[str] = []
        # Each open element has its tag, and the text that its end will write, or None if it is dropped.
        self.open: list[tuple[str, str | None]] = []
        self.open_counts: Counter[str] = Counter()

    @property
    def hidden(self) -> bool:
        """Whether the parser is inside an element that is dropped."""
        return bool(self.open) and self.open[-1][1] is None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in _VOID_TAGS:
            if tag in BLOCK_TAGS and not self.hidden:
                self.parts.append("\n")
            return
        if self.open and (self.open[-1][0], tag) in _IMPLIED_ENDS:
            self.handle_endtag(self.open[-1][0])
        attributes = dict(attrs)
        classes = (attributes.get("class") or "").split()
        reason = DROPPED_TAGS.get(tag) or next(filter(None, map(_DROPPED_CLASSES.get, classes)), None)
        end: str | None
        if self.hidden:
            start = ""
            end = None
        elif reason:
            self.dropped[reason] += 1
            start = "\n" if reason in ("tables", "lists", "headings") else ""
            end = None
        elif tag == "a" and "href" in attributes:
            start = LINK
            end = END_LINK
        elif tag in EMPHASIS_TAGS:
            start = EMPHASIS
            end = END_EMPHASIS
        else:
            start = "\n" if tag in BLOCK_TAGS else ""
            end = start
        self.parts.append(start)
        self.open.append((tag, end))
        self.open_counts[tag] += 1

    def handle_endtag(self, tag: str) -> None:
        while self.open_counts[tag]:
            closed, end = self.open.pop()
            self.open_counts[closed] -= 1
            self.parts.append(end or "")
            if closed == tag:
                break

    def handle_data(self, data: str) -> None:
        if not self.hidden:
            self.parts.append(_WHITESPACE.sub(" ", unmarked(data)))
