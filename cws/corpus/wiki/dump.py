"""Stream a dump as the unparsed source of its pages.

An export is split at its tags, which never occur unescaped in text. So workers share the XML parsing, and one malformed
page costs only itself.
"""

import codecs
import html
import json
import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from io import BufferedReader
from itertools import chain

from cws.corpus.files.encoding import codec_named, detect_codec, marked_codec
from cws.corpus.files.streams import BLOCK_BYTES, PathLike, name_of, open_bytes
from cws.corpus.wiki.page import NAMESPACES, Site
from cws.corpus.wiki.wikitext import HIDDEN_NAMESPACES
from cws.errors import InputError

log = logging.getLogger(__name__)

PAGE_CHARS = 8_000_000  # A page with more source is skipped. MediaWiki stores at most 2 MB of wikitext for one.

_DECLARED_ENCODING = re.compile(rb"""<(?:\?xml[^>]*encoding|meta[^>]*charset)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_EXPORT = re.compile(
    r"(?>(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\])?\s*>)*)<(?:mediawiki|page)[\s>]", re.DOTALL
)
_LANGUAGE = re.compile(r"""<(?:mediawiki|html)[^>]*lang=["']?([a-z]+)""", re.IGNORECASE)
_NAMESPACE = re.compile(r"""<namespace key=["'](-?\d+)["'][^>]*>([^<]+)</""")
_STRUCTURE = re.compile(r"<(page|revision|/page|/mediawiki)\s{0,8}>")
_WIKITEXT = re.compile(r"\[\[|\{\{|^\{\||'''|^==.*==", re.MULTILINE)
_WIKITEXT_SUFFIX = re.compile(r"\.(?:wiki|wikitext|mediawiki)(?:\.(?:gz|bz2|xz))?$", re.IGNORECASE)
_HTML = re.compile(r"<(?:!doctype|html|body|a\s[^<>]{0,200}href)", re.IGNORECASE)
_JSON = re.compile(r'\[\s*(?:\[\s*)?[{"]')  # an array, which has no reader
_TAG_CHARS = 20  # This is the most that _STRUCTURE matches.
_HEADER_SIZE = 4096  # The encoding and the language are declared this near the start.
_FILE_NAMESPACE = 6
_CATEGORY_NAMESPACE = 14


class Dump:
    """A dump is one file of MediaWiki XML, JSON lines or HTML, or the wikitext of one page.

    Its ``site`` is known once ``pages`` has yielded.

    Args:
        among_others: Whether it is one of several files. It may then be a page that is empty or has no markup.
    """

    site: Site

    def __init__(self, path: PathLike, encoding: str | None = None, among_others: bool = False) -> None:
        self.path = path
        self.name = name_of(path)
        self._codec = codec_named(encoding) if encoding else None
        self._among_others = among_others
        self._fault = ""

    def pages(self) -> Iterator[str | None]:
        """Yield each complete page, or None for one over ``PAGE_CHARS``. If the file ends early, warn of that."""
        count = 0
        with open_bytes(self.path) as file:
            texts = self._texts(file)
            head = next(texts)
            self.site = self._site(head)
            split = {
                "xml": self._xml_pages,
                "json": self._json_pages,
                "html": self._html_pages,
                "wikitext": self._only_page,
            }[self.site.layout]
            for page in split(chain([head], texts)):
                count += 1
                yield page
        if self._fault:
            log.warning("%s: the dump is %s; kept its %s complete pages", self.name, self._fault, f"{count:,}")

    def _texts(self, file: BufferedReader) -> Iterator[str]:
        """Yield the decoded file in pieces. A bad byte is replaced, so that only its sentence is dropped later."""
        head = file.read1(BLOCK_BYTES)  # Unlike _read, this lets an archive that gives nothing at all raise.
        while len(head) < BLOCK_BYTES and (more := self._read(file)):
            head += more
        codec = marked_codec(head, self.name, self._codec) or self._codec or _declared_codec(head)
        codec = codec or ("utf-8" if head.isascii() else detect_codec(head, self.name, None))
        decoder = codecs.getincrementaldecoder(codec)("replace")
        yield decoder.decode(head).removeprefix("\ufeff")
        while more := self._read(file):
            yield decoder.decode(more)

    def _read(self, file: BufferedReader) -> bytes:
        """Return the next bytes. A broken archive ends the file, and its fault is kept for the warning."""
        try:
            return b"" if self._fault else file.read1(BLOCK_BYTES // 4)
        except InputError as error:
            self._fault = "cut off" if isinstance(error, EOFError) else "damaged part of the way through"
            return b""

    def _site(self, head: str) -> Site:
        """Work out the layout, the language and the namespaces from the start of the dump."""
        start = head.lstrip()
        layout = _layout(start)
        if layout is None and (self._among_others or _WIKITEXT_SUFFIX.search(self.name)) and not _JSON.match(start):
            layout = "wikitext"
        if layout is None:
            cause = "this is not a dump" if start else "the file is empty"
            raise InputError(f"{self.name}:1: {cause}; give MediaWiki XML, JSON lines of wikitext, wikitext or HTML")
        names = [(int(key), html.unescape(name).lower()) for key, name in _NAMESPACE.findall(head)]
        return Site(
            layout,
            _is_chinese(head),
            NAMESPACES | {name for _, name in names},
            HIDDEN_NAMESPACES | {name for key, name in names if key in (_FILE_NAMESPACE, _CATEGORY_NAMESPACE)},
        )

    def _xml_pages(self, texts: Iterator[str]) -> Iterator[str | None]:
        """Yield each ``<page>`` element. Of a page with a history, only the last revision is kept."""
        buffer = ""
        header = None  # the current page's source before its first revision
        start: int | None = None  # where the current page or revision starts in the buffer; None between pages
        too_large = False
        dump_closed = False
        for text in texts:
            scanned = len(buffer)
            buffer += text
            for tag in _STRUCTURE.finditer(buffer, max(scanned - _TAG_CHARS, 0)):  # A tag may straddle two pieces.
                if tag.end() <= scanned:
                    continue
                dump_closed = tag[1] == "/mediawiki"
                if tag[1] == "page":
                    if start is not None:  # The page before never closed, so it is to be counted as malformed.
                        yield "<page>"
                    start = tag.start()
                    header = None
                    too_large = False
                elif start is not None and tag[1] == "revision":
                    if header is None:
                        header = buffer[start : tag.start()]
                    start = tag.start()
                    too_large = False
                elif start is not None and tag[1] == "/page":
                    too_large |= tag.end() - start > PAGE_CHARS
                    yield None if too_large else (header or "") + buffer[start : tag.end()]
                    start = None
            # Keep only what the next piece may complete.
            if start is None:
                buffer = buffer[-_TAG_CHARS:]
            elif len(buffer) - start > PAGE_CHARS:
                buffer = buffer[-_TAG_CHARS:]
                start = 0
                too_large = True
            else:
                buffer = buffer[start:]
                start = 0
        if not dump_closed:
            self._fault = self._fault or "cut off"

    def _json_pages(self, texts: Iterator[str]) -> Iterator[str | None]:
        """Yield each line. A last line with no line feed counts only if it is whole JSON."""
        rest = ""
        too_large = False
        for text in texts:
            *lines, rest = (rest + text).split("\n")
            for line in lines:
                if too_large or line.strip():
                    yield None if too_large or len(line) > PAGE_CHARS else line
                too_large = False
            if len(rest) > PAGE_CHARS:
                rest = ""
                too_large = True
        if too_large or _is_json(rest):
            yield None if too_large else rest
        elif rest.strip():
            self._fault = self._fault or "cut off"

    def _only_page(self, texts: Iterator[str]) -> Iterator[str | None]:
        """Yield the whole file as one page."""
        page = ""
        for text in texts:
            page += text
            if len(page) > PAGE_CHARS:
                raise InputError(f"{self.name}: a page has over {PAGE_CHARS:,} characters; give a file a page")
        if not self._fault:
            yield page.replace("\r\n", "\n").replace("\r", "\n")

    def _html_pages(self, texts: Iterator[str]) -> Iterator[str | None]:
        """Yield each HTML document. Several may be joined end to end, as ``cat`` leaves them."""
        rest = ""
        for text in texts:
            *pages, rest = re.split("(?i)</html>", rest + text)
            yield from pages
            if len(rest) > PAGE_CHARS:
                raise InputError(f"{self.name}: a page has over {PAGE_CHARS:,} characters; give a file a page")
        if rest.strip() and not self._fault:
            yield rest


def _layout(start: str) -> str | None:
    """Return the layout that the start of a file shows, or None for text with no markup at all."""
    if _EXPORT.match(start):
        return "xml"
    if start.startswith("{") and not start.startswith(("{{", "{|")):
        return "json"
    is_wikitext = _WIKITEXT.search(start) and not _JSON.match(start)
    if start.startswith("<") and (not is_wikitext or _HTML.search(start)):  # Wikitext too can open with a tag.
        return "html"
    return "wikitext" if is_wikitext else None


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _declared_codec(head: bytes) -> str | None:
    """Return the codec of a file that declares its encoding, or None.

    The declaration is ignored if the file has since been saved as UTF-8, or if it does not fit the bytes.
    """
    declared = _DECLARED_ENCODING.search(head[:_HEADER_SIZE]) if head.lstrip().startswith(b"<") else None
    if declared is None or head.isascii():
        return None
    for name in ("utf-8", declared[1].decode()):
        with suppress(UnicodeError, InputError):  # InputError is for a name that Python does not know.
            codecs.getincrementaldecoder(codec_named(name))().decode(head)
            return codec_named(name)
    return None


def _is_chinese(head: str) -> bool:
    """Return whether a dump declares Chinese or, with no known language, has far more Han than kana and Thai."""
    declared = _LANGUAGE.search(head[:_HEADER_SIZE])
    if declared and declared[1].lower() in ("zh", "ja", "th", "ko"):
        return declared[1].lower() == "zh"
    han = len(re.findall(r"[\u4e00-\u9fff]|\\u[4-9][0-9a-fA-F]{3}", head))
    others = len(re.findall(r"[\u3041-\u30fa\u0e01-\u0e5b]|\\u30[4-9a-fA-F][0-9a-fA-F]|\\u0[eE][0-5]", head))
    return han > 10 * others
