"""Marked text, which both markup parsers produce: a paragraph a line, with its entities between marks.

The marks are Unicode noncharacters, which are reserved for such internal use.
"""

import re

LINK, END_LINK, EMPHASIS, END_EMPHASIS = "\ufdd0", "\ufdd1", "\ufdd2", "\ufdd3"
AS_WRITTEN = "\ufdd5"  # follows a character that must keep its script
MARKS = LINK + END_LINK + EMPHASIS + END_EMPHASIS

# HTML elements, which wikitext may hold too.
EMPHASIS_TAGS = frozenset({"b", "cite", "dfn", "em", "i", "mark", "strong", "u"})
BLOCK_TAGS = frozenset({"article", "blockquote", "body", "br", "center", "div", "hr", "main", "p", "poem", "section"})
# Elements that are dropped with their contents, and what they are counted as.
DROPPED_TAGS = {
    tag: reason
    for reason, tags in {
        "references": "ref references",
        "tables": "table",
        "lists": "ul ol dl",
        "headings": "h1 h2 h3 h4 h5 h6 title",
        "images and categories": "figure gallery imagemap svg timeline graph mapframe",
        "code and formulas": "math chem ce hiero score pre source syntaxhighlight script style template templatedata",
        "navigation": "nav header footer aside button select textarea noscript inputbox categorytree includeonly "
        "indicator",
        "ruby readings": "rt rp",
    }.items()
    for tag in tags.split()
}

_ANY_MARK = re.compile(f"[{MARKS}]")


def unmarked(text: str) -> str:
    """The text alone."""
    return _ANY_MARK.sub("", text)
