"""Take one page as a dump stores it, decide whether it is an article, and return its marked text."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from xml.etree import ElementTree

from cws.corpus.wiki.webpage import marked_html
from cws.corpus.wiki.wikitext import HIDDEN_NAMESPACES, marked_wikitext

# Where a page gives no namespace number, a title with one of these prefixes is not an article's.
NAMESPACES = HIDDEN_NAMESPACES | frozenset(
    "talk user wikipedia project mediawiki template help portal draft module "  # noqa: SIM905
    "讨论 討論 用户 使用者 维基百科 維基百科 模板 帮助 模块 ノート 利用者 プロジェクト モジュール".split()
)
_REDIRECT = re.compile(r"\s*[#＃](?:REDIRECT|重定向|重新導向|転送|リダイレクト|เปลี่ยนทาง)\s*:?\s*\[\[", re.IGNORECASE)
_TEXT_FIELDS = ("source_text", "wikitext", "text")


class SkippedPage(Exception):
    """The page is left out. The message is the reason that it is counted under."""


@dataclass(frozen=True)
class Site:
    """A site holds what the start of a dump says about all of its pages.

    Attributes:
        layout: ``"xml"``, ``"json"``, ``"html"`` or ``"wikitext"``.
        chinese: Whether the pages are in Chinese.
        namespaces: The prefixes of the titles that are not articles, in lower case.
        hidden: The namespaces whose links show no text, in lower case.
    """

    layout: str
    chinese: bool = False
    namespaces: frozenset[str] = NAMESPACES
    hidden: frozenset[str] = HIDDEN_NAMESPACES


def marked_page(source: str | None, site: Site, dropped: Counter[str], simplify: bool = False) -> str:
    """Return the prose of an article as marked text, or raise ``SkippedPage``.

    Args:
        source: The page as the dump has it, or None for one that was too large to keep.
        site: What is known of the dump.
        dropped: The counts of dropped markup, which this adds to.
        simplify: Whether the text will be simplified.
    """
    if source is None:
        raise SkippedPage("too large")
    if site.layout == "html":
        return marked_html(source, dropped)
    read_fields = {"xml": _xml_fields, "json": _json_fields, "wikitext": _bare_fields}[site.layout]
    title, namespace, text = read_fields(source)
    if namespace is None:
        prefix, colon, _ = title.lower().partition(":")
        namespace = prefix if colon and prefix.removesuffix(" talk") in site.namespaces else "0"
    if namespace.strip() != "0":
        raise SkippedPage("in other namespaces")
    if _REDIRECT.match(text):
        raise SkippedPage("redirects")
    return marked_wikitext(text, site.hidden, dropped, simplify)


def _xml_fields(source: str) -> tuple[str, str | None, str]:
    """Return the title, the namespace number if there is one, and the wikitext of a ``<page>`` element."""
    try:
        page = ElementTree.fromstring(source)
    except (ElementTree.ParseError, UnicodeError):
        raise SkippedPage("malformed") from None
    if page.find("redirect") is not None:
        raise SkippedPage("redirects")
    text = page.findtext("revision/text")
    if not text or page.findtext("revision/model", "wikitext") != "wikitext":
        raise SkippedPage("without wikitext")
    return page.findtext("title", ""), page.findtext("ns"), text


def _bare_fields(source: str) -> tuple[str, str | None, str]:
    """Return what ``_xml_fields`` does for a file of wikitext, which has no title and is taken for an article."""
    if not source.strip():
        raise SkippedPage("without wikitext")
    return "", "0", source


def _json_fields(source: str) -> tuple[str, str | None, str]:
    """Return the title, the namespace number if there is one, and the wikitext of a line of JSON."""
    try:
        page = json.loads(source)
    except (ValueError, RecursionError):
        raise SkippedPage("malformed") from None
    if not isinstance(page, dict):
        raise SkippedPage("malformed")
    text = next((page[name] for name in _TEXT_FIELDS if isinstance(page.get(name), str)), None)
    if not text:
        raise SkippedPage("without wikitext")
    namespace = page.get("ns", page.get("namespace"))
    return str(page.get("title", "")), None if namespace is None else str(namespace), text
