"""Reduce a page of wikitext to its running prose, as marked text.

The passes follow MediaWiki's own order: comments and references, tables, the nested constructs, language variants,
then lists and apostrophes line by line. mwparserfromhell parses the nested constructs. We read its flat token stream,
since building its tree costs several times as much as parsing.
"""

import html
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

from mwparserfromhell.parser import CTokenizer, tokens
from mwparserfromhell.parser.tokenizer import Tokenizer

from cws.corpus.wiki.languages import is_language
from cws.corpus.wiki.marks import (
    AS_WRITTEN,
    BLOCK_TAGS,
    DROPPED_TAGS,
    EMPHASIS,
    EMPHASIS_TAGS,
    END_EMPHASIS,
    END_LINK,
    LINK,
    unmarked,
)

# Links into these namespaces show no text in the sentence. An export adds its own names for them.
HIDDEN_NAMESPACES = frozenset(
    "file image category 文件 档案 檔案 图像 圖像 图片 圖片 分类 分類 ファイル 画像 カテゴリ ไฟล์ ภาพ หมวดหมู่".split()  # noqa: SIM905
)
# These templates link to an article that only another language has. A group's name says which argument holds the text.
_LINK_TEMPLATE = re.compile(
    r"(?P<first>仮リンク|ill2?|illm)|(?P<first_or_third>le|(?:internal )?link-[a-z]{2,3})|tsl|translink"
)
_VARIANTS = ("zh-cn", "zh-hans", "zh-sg", "zh-my", "zh")  # in order of preference

_PREPROCESSED = re.compile(
    r"<(?:!--.*?(?:-->|\Z)|nowiki\s*>(?P<literal>.*?)</nowiki\s*>"
    r"|(?P<reference>ref)(?:\s[^<>]*?)?(?:/>|>[^<]*+(?>(?:<(?!/?ref[\s>])[^<]*+)*)</ref\s*>))",
    re.DOTALL | re.IGNORECASE,
)
_COMMENT_LINE = re.compile(r"\n[ \t]*<!--(?>(?:[^-]++|-(?!->))*)-->[ \t]*(?=\n)")
_TABLE_EDGE = re.compile(r"\n[ \t:]*+(?:(\{\|)|\|\}(?!\}))")
_PLAIN_LIST_ITEM = re.compile(r"\n[*#:;][^\n{}<]*+(?=\n)")
_LANGUAGE = re.compile(r"[a-z]{2,3}(?:-[a-z]+)*|simple")
_CONVERSION = re.compile(r"-\{((?>(?:(?!-\{|\}-).)*))\}-", re.DOTALL)
_CONVERSION_RULE = re.compile(r"(?:^|;)\s*(?:[^;:]*=>)?\s*(zh(?:-[a-z]+)?)\s*:", re.IGNORECASE)
_CONVERSION_FLAGS = re.compile(r"([A-Za-z;\s-]*)\|")
_HAN = re.compile("[\u3400-\u9fff]")
_SWITCH = re.compile(r"__(?:[A-Z]+|[\u3040-\u30ff\u4e00-\u9fff]{2,12})__")
_REFERENCE = re.compile(r"&#?\w+;")
_APOSTROPHES = re.compile(r"('{2,})")
_INDENT = "\f"  # This stands for a space that starts a line of the source, as dropped markup leaves others there.
_LINE_KINDS = {**dict.fromkeys("*#:;", "lists"), **dict.fromkeys("|!", "tables"), _INDENT: "code and formulas"}


def marked_wikitext(source: str, hidden: frozenset[str], dropped: Counter[str], simplify: bool = False) -> str:
    """Return the marked text of a page.

    Args:
        source: The page's wikitext.
        hidden: The namespaces whose links show no text, such as ``HIDDEN_NAMESPACES``.
        dropped: The counts of dropped markup, which this adds to.
        simplify: Whether the text will be simplified. The characters that its authors exempt are then marked.
    """
    text = _without_tables(_preprocessed(f"\n{unmarked(source)}\n", dropped), dropped)
    # Simple list items go first, only to spare the parser. The others are dropped with their lines further on.
    text, items = _PLAIN_LIST_ITEM.subn("\n", text)
    dropped["lists"] += items
    text = text.replace("\n ", f"\n{_INDENT}")
    stream = (CTokenizer or Tokenizer)().tokenize(text, 0, True)  # True leaves apostrophes alone.
    text, _ = _Renderer(iter(stream), hidden, dropped).until()
    replaced = 1
    while replaced:  # Conversions nest, and each pass replaces the innermost.
        text, replaced = _CONVERSION.subn(partial(_variant, simplify), text)
    prose = "\n".join(_paragraphs(_SWITCH.sub("", text), dropped))
    return _REFERENCE.sub(lambda match: html.unescape(match[0]), prose)


def _preprocessed(text: str, dropped: Counter[str]) -> str:
    """Drop comments and references, and escape the contents of ``<nowiki>`` so that no later pass parses them."""

    def replace(match: re.Match[str]) -> str:
        if match["reference"]:
            dropped["references"] += 1
        return "".join(f"&#{ord(char)};" if char in "[]{}<>|'*#:;=_" else char for char in match["literal"] or "")

    return _PREPROCESSED.sub(replace, _COMMENT_LINE.sub("", text))


def _without_tables(text: str, dropped: Counter[str]) -> str:
    """Drop the tables. One that never closes, as when a template ends it, loses its rows later, line by line."""
    opened: list[int] = []
    tables: list[tuple[int, int]] = []
    for edge in _TABLE_EDGE.finditer(text):
        if edge[1]:
            opened.append(edge.start())
        elif opened:
            start = opened.pop()
            while tables and tables[-1][0] > start:
                tables.pop()
            tables.append((start, edge.end()))
    dropped["tables"] += len(tables)
    edges = [0, *(edge for table in tables for edge in table), len(text)]
    return "\n\n".join(text[start:end] for start, end in zip(edges[::2], edges[1::2], strict=True))


class _Renderer:
    """The renderer walks the tokens by recursive descent, which is safe because they are always well nested.

    Each construct has a method, which is called after its opening token. It reads up to the closing token, and returns
    the text that a reader would see.
    """

    def __init__(self, stream: Iterator[tokens.Token], hidden: frozenset[str], dropped: Counter[str]) -> None:
        self.stream = stream
        self.hidden = hidden
        self.dropped = dropped

    def until(self, *stops: type) -> tuple[str, type | None]:
        """Return the text up to the first of ``stops`` at this depth, and which of them that was."""
        parts = []
        for token in self.stream:
            kind = type(token)
            if kind is tokens.Text:
                parts.append(token["text"])
            elif kind in stops:
                return "".join(parts), kind
            elif kind in _CONSTRUCTS:
                parts.append(_CONSTRUCTS[kind](self, token))
            else:
                parts.append(_LITERALS.get(kind, ""))
        return "".join(parts), None

    def skip(self, opener: type, *closers: type) -> str:
        """Pass over the rest of a construct, and return no text."""
        depth = 1
        for kind in map(type, self.stream):
            if kind is opener:
                depth += 1
            elif kind in closers:
                depth -= 1
                if not depth:
                    break
        return ""

    def link(self, _: tokens.Token) -> str:
        """Render ``[[target|text]]``. A link to a file, a category or another language shows nothing."""
        target, stop = self.until(tokens.WikilinkSeparator, tokens.WikilinkClose)
        piped = stop is tokens.WikilinkSeparator
        if ":" in target:
            prefix = target.partition(":")[0].strip()
            if prefix.lower() in self.hidden or is_language(prefix):
                self.dropped["images and categories"] += 1
                return self.skip(tokens.WikilinkOpen, tokens.WikilinkClose) if piped else ""
        text = self.until(tokens.WikilinkClose)[0] if piped else target.strip().removeprefix(":")
        return LINK + text + END_LINK

    def external_link(self, token: tokens.Token) -> str:
        """Render ``[address text]``, or a bare address."""
        address, stop = self.until(tokens.ExternalLinkSeparator, tokens.ExternalLinkClose)
        if stop is tokens.ExternalLinkSeparator:
            # The text is a title or a phrase. Its edges are good, but it does not belong in a lexicon.
            return EMPHASIS + self.until(tokens.ExternalLinkClose)[0] + END_EMPHASIS
        return "" if token.get("brackets") else address

    def template(self, _: tokens.Token) -> str:
        """Drop a template, unless it stands for a link to an article that only another language has."""
        name, stop = self.until(tokens.TemplateParamSeparator, tokens.TemplateClose)
        link_template = _LINK_TEMPLATE.fullmatch(name.strip().lower())
        if not link_template:
            self.dropped["templates"] += 1
            return "" if stop is tokens.TemplateClose else self.skip(tokens.TemplateOpen, tokens.TemplateClose)
        arguments: dict[str, str] = {}
        unnamed = 0
        while stop not in (tokens.TemplateClose, None):
            value, stop = self.until(tokens.TemplateParamEquals, tokens.TemplateParamSeparator, tokens.TemplateClose)
            if stop is tokens.TemplateParamEquals:
                key = value.strip()
                value, stop = self.until(tokens.TemplateParamSeparator, tokens.TemplateClose)
            else:
                unnamed += 1
                key = str(unnamed)
            arguments[key] = value.strip()
        if link_template["first"]:  # An older form starts with the language, and ends with the title.
            positions = ["3"] if _LANGUAGE.fullmatch(arguments.get("1", "")) else ["1"]
        else:
            positions = ["3", "1"] if link_template["first_or_third"] else ["4", "3"]
        text = next(filter(None, map(arguments.get, ("label", "lt", "d", *positions))), "")
        return LINK + text.partition(" (")[0] + END_LINK

    def tag(self, token: tokens.Token) -> str:
        """Render an HTML element, or one of MediaWiki's own."""
        opening, stop = self.until(tokens.TagAttrStart, tokens.TagCloseOpen, tokens.TagCloseSelfclose)
        name = opening.strip().lower()
        if stop is tokens.TagAttrStart:
            _, stop = self.until(tokens.TagCloseOpen, tokens.TagCloseSelfclose)
        if stop is tokens.TagCloseSelfclose:
            breaks = name in BLOCK_TAGS and name != "section"  # A section only labels a stretch for other pages.
            return "\n\n" if breaks else token.get("wiki_markup") or ""
        if name in DROPPED_TAGS:
            self.dropped[DROPPED_TAGS[name]] += 1
            return self.skip(tokens.TagOpenOpen, tokens.TagCloseClose, tokens.TagCloseSelfclose)
        text, _ = self.until(tokens.TagOpenClose)
        self.until(tokens.TagCloseClose)
        if name in EMPHASIS_TAGS:
            return EMPHASIS + text + END_EMPHASIS
        return f"\n\n{text}\n\n" if name in BLOCK_TAGS else text

    def heading(self, _: tokens.Token) -> str:
        """Drop a heading."""
        self.dropped["headings"] += 1
        return self.skip(tokens.HeadingStart, tokens.HeadingEnd)


_CONSTRUCTS = {
    tokens.WikilinkOpen: _Renderer.link,
    tokens.ExternalLinkOpen: _Renderer.external_link,
    tokens.TemplateOpen: _Renderer.template,
    tokens.TagOpenOpen: _Renderer.tag,
    tokens.HeadingStart: _Renderer.heading,
    tokens.ArgumentOpen: lambda renderer, _: renderer.skip(tokens.ArgumentOpen, tokens.ArgumentClose),
    tokens.CommentStart: lambda renderer, _: renderer.skip(tokens.CommentStart, tokens.CommentEnd),
}
# Character references stay escaped until no more markup is looked for.
_LITERALS = {
    tokens.HTMLEntityStart: "&",
    tokens.HTMLEntityNumeric: "#",
    tokens.HTMLEntityHex: "x",
    tokens.HTMLEntityEnd: ";",
    tokens.TemplateParamEquals: "=",
}


def _variant(simplify: bool, match: re.Match[str]) -> str:
    """Return what a mainland reader sees of ``-{zh-cn:信息;zh-tw:資訊}-`` and its kin."""
    body = match[1]
    if flags := _CONVERSION_FLAGS.match(body):
        body = body[flags.end() :]
        if {"H", "T", "N", "D", "-"} & {flag.strip() for flag in flags[1].split(";")}:  # These define rules.
            return ""
    _, *rules = _CONVERSION_RULE.split(body)
    if not rules:
        return _HAN.sub(rf"\g<0>{AS_WRITTEN}", body) if simplify else body
    texts = dict(zip(map(str.lower, rules[::2]), rules[1::2], strict=True))
    return next((texts[variant] for variant in _VARIANTS if variant in texts), rules[1]).strip().rstrip(";")


def _paragraphs(text: str, dropped: Counter[str]) -> Iterator[str]:
    """Yield each run of lines of prose as one paragraph, with the spaces that a reader sees between the lines."""
    lines: list[str] = []
    for line in [*text.split("\n"), ""]:
        kind = "tables" if line.startswith("{|") else _LINE_KINDS.get(line[:1])
        if line.strip() and not kind:
            lines.append(_emphasised(line) if "''" in line else line)
            continue
        if kind and line.strip():
            dropped[kind] += 1
        if lines:
            yield " ".join(lines)
            lines = []


def _emphasised(line: str) -> str:
    """Replace runs of apostrophes by marks of emphasis.

    Two apostrophes toggle italics, three toggle bold, and five toggle both. The end of the line closes what is open.
    """
    parts = _APOSTROPHES.split(line)
    italic = False
    bold = False
    for index in range(1, len(parts), 2):
        run = len(parts[index])
        depth_before = italic + bold
        if run == 2 or run >= 5:
            italic = not italic
        if run >= 3:
            bold = not bold
        change = italic + bold - depth_before
        if change > 0:
            marks = EMPHASIS * change
        elif change < 0:
            marks = END_EMPHASIS * -change
        else:
            marks = END_EMPHASIS + EMPHASIS
        plain_apostrophes = 1 if run == 4 else max(run - 5, 0)
        parts[index] = "'" * plain_apostrophes + marks
    return "".join(parts) + END_EMPHASIS * (italic + bold)
