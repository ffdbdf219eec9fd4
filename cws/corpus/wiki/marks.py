"""Both markup parsers produce *marked text*: a paragraph on each line, with links and emphasis between marks.

The marks are Unicode noncharacters, which are reserved for such internal use.
"""

import re

LINK = "\ufdd0"
END_LINK = "\ufdd1"
EMPHASIS = "\ufdd2"
END_EMPHASIS = "\ufdd3"
AS_WRITTEN = "\ufdd5"  # This follows a character that must not be simplified.
MARKS = LINK + END_LINK + EMPHASIS + END_EMPHASIS

# These are HTML elements, which wikitext may hold too.
EMPHASIS_TAGS = frozenset({"b", "cite", "dfn", "em", "i", "mark", "strong", "u"})
BLOCK_TAGS = frozenset({"article", "blockquote", "body", "br", "center", "div", "hr", "main", "p", "poem", "section"})
# These elements are dropped with their contents. Each maps to the reason that it is counted under.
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
    """Return the text without its marks of links and emphasis."""
    return _ANY_MARK.sub("", text)
