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

PAGE_CHARS = 8_000_000  # of source; MediaWiki stores at most 2 MB of wikitext a page

_DECLARED_ENCODING = re.compile(rb"""<(?:\?xml[^>]*encoding|meta[^>]*charset)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_EXPORT = re.compile(
    r"(?>(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>\[]*(?:\[.*?\])?\s*>)*)<(?:mediawiki|page)[\s>]", re.DOTALL
)
_LANGUAGE = re.compile(r"""<(?:mediawiki|html)[^>]*lang=["']?([a-z]+)""", re.IGNORECASE)
_NAMESPACE = re.compile(r"""<namespace key=["'](-?\d+)["'][^>]*>([^<]+)</""")
_STRUCTURE = re.compile(r"<(page|revision|/page|/mediawiki)\s{0,8}>")
_TAG_CHARS = 20  # the most that _STRUCTURE matches


class Dump:
    """One file. ``site`` is known once ``pages`` has yielded."""

    site: Site

    def __init__(self, path: PathLike, encoding: str | None = None) -> None:
        self.path, self.name = path, name_of(path)
        self._codec = codec_named(encoding) if encoding else None
        self._fault = ""

    def pages(self) -> Iterator[str | None]:
        """Each complete page; None for one over ``PAGE_CHARS``. If the file ends early, a warning says so."""
        count = 0
        with open_bytes(self.path) as file:
            texts = self._texts(file)
            head = next(texts)
            self.site = self._site(head)
            split = {"xml": self._xml_pages, "json": self._json_pages, "html": self._html_pages}[self.site.layout]
            for page in split(chain([head], texts)):
                count += 1
                yield page
        if self._fault:
            log.warning("%s: the dump is %s; kept its %s complete pages", self.name, self._fault, f"{count:,}")

    def _texts(self, file: BufferedReader) -> Iterator[str]:
        """Unlike a corpus, a dump is read past a bad byte: only the sentence that holds it is dropped."""
        head = file.read1(BLOCK_BYTES)  # an archive that gives nothing at all is an error
        while len(head) < BLOCK_BYTES and (more := self._read(file)):
            head += more
        codec = marked_codec(head, self.name, self._codec) or self._codec or _declared_codec(head)
        codec = codec or ("utf-8" if head.isascii() else detect_codec(head, self.name, None))
        decoder = codecs.getincrementaldecoder(codec)("replace")
        yield decoder.decode(head).removeprefix("\ufeff")
        while more := self._read(file):
            yield decoder.decode(more)

    def _read(self, file: BufferedReader) -> bytes:
        try:
            return b"" if self._fault else file.read1(BLOCK_BYTES // 4)
        except InputError as error:
            self._fault = "cut off" if isinstance(error, EOFError) else "damaged part of the way through"
            return b""

    def _site(self, head: str) -> Site:
        start = head.lstrip()
        layout = "xml" if _EXPORT.match(start) else {"<": "html", "{": "json"}.get(start[:1])
        if layout is None or start.startswith(("{{", "{|")):
            cause = "this is not a dump" if start else "the file is empty"
            raise InputError(f"{self.name}:1: {cause}; give MediaWiki XML, JSON lines of wikitext or an HTML page")
        names = [(int(key), html.unescape(name).lower()) for key, name in _NAMESPACE.findall(head)]
        return Site(
            layout,
            _is_chinese(head),
            NAMESPACES | {name for _, name in names},
            HIDDEN_NAMESPACES | {name for key, name in names if key in (6, 14)},  # files and categories
        )

    def _xml_pages(self, texts: Iterator[str]) -> Iterator[str | None]:
        """Of a page with a history, only the last revision is kept."""
        buffer, header = "", None  # the header is a page's source before its first revision
        start: int | None = None  # in the buffer, of the part of a page that is being read
        too_large = closed = False
        for text in texts:
            scanned, buffer = len(buffer), buffer + text
            for tag in _STRUCTURE.finditer(buffer, max(scanned - _TAG_CHARS, 0)):
                if tag.end() <= scanned:
                    continue
                closed = tag[1] == "/mediawiki"
                if tag[1] == "page":
                    if start is not None:  # the page before never closed: it is counted as malformed
                        yield "<page>"
                    start, header, too_large = tag.start(), None, False
                elif start is not None and tag[1] == "revision":
                    header = buffer[start : tag.start()] if header is None else header
                    start, too_large = tag.start(), False
                elif start is not None and tag[1] == "/page":
                    too_large |= tag.end() - start > PAGE_CHARS
                    yield None if too_large else (header or "") + buffer[start : tag.end()]
                    start = None
            if start is None:
                buffer = buffer[-_TAG_CHARS:]
            elif len(buffer) - start > PAGE_CHARS:
                buffer, start, too_large = buffer[-_TAG_CHARS:], 0, True
            else:
                buffer, start = buffer[start:], 0
        if not closed:
            self._fault = self._fault or "cut off"

    def _json_pages(self, texts: Iterator[str]) -> Iterator[str | None]:
        rest, too_large = "", False
        for text in texts:
            *lines, rest = (rest + text).split("\n")
            for line in lines:
                if too_large or line.strip():
                    yield None if too_large or len(line) > PAGE_CHARS else line
                too_large = False
            if len(rest) > PAGE_CHARS:
                rest, too_large = "", True
        if too_large or _is_json(rest):
            yield None if too_large else rest
        elif rest.strip():
            self._fault = self._fault or "cut off"

    def _html_pages(self, texts: Iterator[str]) -> Iterator[str | None]:
        """Pages may be joined end to end, as ``cat`` does."""
        rest = ""
        for text in texts:
            *pages, rest = re.split("(?i)</html>", rest + text)
            yield from pages
            if len(rest) > PAGE_CHARS:
                raise InputError(f"{self.name}: a page has over {PAGE_CHARS:,} characters; give a file a page")
        if rest.strip() and not self._fault:
            yield rest


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _declared_codec(head: bytes) -> str | None:
    """A declaration is ignored in a file that has since been saved as UTF-8, or that it does not fit."""
    declared = _DECLARED_ENCODING.search(head[:4096]) if head.lstrip().startswith(b"<") else None
    for name in ("utf-8", declared[1].decode()) if declared and not head.isascii() else ():
        with suppress(UnicodeError, InputError):  # the latter for a name that Python does not know
            codecs.getincrementaldecoder(codec_named(name))().decode(head)
            return codec_named(name)
    return None


def _is_chinese(head: str) -> bool:
    """By the declared language, or else by how rare kana and Thai are beside Han characters."""
    declared = _LANGUAGE.search(head[:4096])
    if declared and declared[1].lower() in ("zh", "ja", "th", "ko"):
        return declared[1].lower() == "zh"
    han = len(re.findall(r"[\u4e00-\u9fff]|\\u[4-9][0-9a-fA-F]{3}", head))
    others = len(re.findall(r"[\u3041-\u30fa\u0e01-\u0e5b]|\\u30[4-9a-fA-F][0-9a-fA-F]|\\u0[eE][0-5]", head))
    return han > 10 * others
