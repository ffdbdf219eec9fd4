"""The running prose of a page of wikitext, as marked text.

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
# Templates that show a link to an article that only another language has, and the argument that holds its text.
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
_INDENT = "\f"  # stands for a space that starts a line of the source, since dropped markup leaves others there
_LINE_KINDS = {**dict.fromkeys("*#:;", "lists"), **dict.fromkeys("|!", "tables"), _INDENT: "code and formulas"}


def marked_wikitext(source: str, hidden: frozenset[str], dropped: Counter[str], simplify: bool = False) -> str:
    """Render ``source``, counting in ``dropped`` what is left out.

    Args:
        hidden: As ``HIDDEN_NAMESPACES``.
        simplify: The text will be made simplified, so mark the characters that its authors exempt.
    """
    text = _without_tables(_preprocessed(f"\n{unmarked(source)}\n", dropped), dropped)
    text, items = _PLAIN_LIST_ITEM.subn("\n", text)  # only to spare the parser; the rest go with their lines below
    dropped["lists"] += items
    text = text.replace("\n ", f"\n{_INDENT}")
    stream = (CTokenizer or Tokenizer)().tokenize(text, 0, True)  # True leaves apostrophes alone
    text, _ = _Renderer(iter(stream), hidden, dropped).until()
    replaced = 1
    while replaced:  # innermost first
        text, replaced = _CONVERSION.subn(partial(_variant, simplify), text)
    prose = "\n".join(_paragraphs(_SWITCH.sub("", text), dropped))
    return _REFERENCE.sub(lambda match: html.unescape(match[0]), prose)


def _preprocessed(text: str, dropped: Counter[str]) -> str:
    def replace(match: re.Match[str]) -> str:
        if match["reference"]:
            dropped["references"] += 1
        return "".join(f"&#{ord(char)};" if char in "[]{}<>|'*#:;=_" else char for char in match["literal"] or "")

    return _PREPROCESSED.sub(replace, _COMMENT_LINE.sub("", text))


def _without_tables(text: str, dropped: Counter[str]) -> str:
    """A table that never closes, as when a template ends it, is left for its rows to be dropped line by line."""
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
    """Recursive descent over the tokens, which are always well nested."""

    def __init__(self, stream: Iterator[tokens.Token], hidden: frozenset[str], dropped: Counter[str]) -> None:
        self.stream, self.hidden, self.dropped = stream, hidden, dropped

    def until(self, *stops: type) -> tuple[str, type | None]:
        """The text up to the first of ``stops`` at this depth, and which one that was."""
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
        """Pass over the rest of a construct."""
        depth = 1
        for kind in map(type, self.stream):
            if kind is opener:
                depth += 1
            elif kind in closers and not (depth := depth - 1):
                break
        return ""

    def link(self, _: tokens.Token) -> str:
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
        address, stop = self.until(tokens.ExternalLinkSeparator, tokens.ExternalLinkClose)
        if stop is tokens.ExternalLinkSeparator:  # its text is a title or a phrase: good edges, but no lexicon entry
            return EMPHASIS + self.until(tokens.ExternalLinkClose)[0] + END_EMPHASIS
        return "" if token.get("brackets") else address

    def template(self, _: tokens.Token) -> str:
        name, stop = self.until(tokens.TemplateParamSeparator, tokens.TemplateClose)
        shown = _LINK_TEMPLATE.fullmatch(name.strip().lower())
        if not shown:
            self.dropped["templates"] += 1
            return "" if stop is tokens.TemplateClose else self.skip(tokens.TemplateOpen, tokens.TemplateClose)
        arguments: dict[str, str] = {}
        unnamed = 0
        while stop not in (tokens.TemplateClose, None):
            value, stop = self.until(tokens.TemplateParamEquals, tokens.TemplateParamSeparator, tokens.TemplateClose)
            if stop is tokens.TemplateParamEquals:
                key, (value, stop) = value.strip(), self.until(tokens.TemplateParamSeparator, tokens.TemplateClose)
            else:
                key = str(unnamed := unnamed + 1)
            arguments[key] = value.strip()
        if shown["first"]:  # an older form starts with the language, and ends with the title
            places = "3" if _LANGUAGE.fullmatch(arguments.get("1", "")) else "1"
        else:
            places = "31" if shown["first_or_third"] else "43"
        text = next(filter(None, map(arguments.get, ("label", "lt", "d", *places))), "")
        return LINK + text.partition(" (")[0] + END_LINK

    def tag(self, token: tokens.Token) -> str:
        opening, stop = self.until(tokens.TagAttrStart, tokens.TagCloseOpen, tokens.TagCloseSelfclose)
        name = opening.strip().lower()
        if stop is tokens.TagAttrStart:
            _, stop = self.until(tokens.TagCloseOpen, tokens.TagCloseSelfclose)
        if stop is tokens.TagCloseSelfclose:
            breaks = name in BLOCK_TAGS and name != "section"  # which only labels a stretch for other pages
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
    """What a mainland reader sees of ``-{zh-cn:信息;zh-tw:資訊}-`` and its kin."""
    body = match[1]
    if flags := _CONVERSION_FLAGS.match(body):
        body = body[flags.end() :]
        if {"H", "T", "N", "D", "-"} & {flag.strip() for flag in flags[1].split(";")}:  # rules, not text
            return ""
    _, *rules = _CONVERSION_RULE.split(body)
    if not rules:
        return _HAN.sub(rf"\g<0>{AS_WRITTEN}", body) if simplify else body
    texts = dict(zip(map(str.lower, rules[::2]), rules[1::2], strict=True))
    return next((texts[variant] for variant in _VARIANTS if variant in texts), rules[1]).strip().rstrip(";")


def _paragraphs(text: str, dropped: Counter[str]) -> Iterator[str]:
    """Consecutive lines of prose make a paragraph; a reader sees a space between them."""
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
    """Two apostrophes toggle italics, three bold and five both. The end of the line closes what is open."""
    parts = _APOSTROPHES.split(line)
    italic = bold = False
    for index in range(1, len(parts), 2):
        run = len(parts[index])
        before = italic + bold
        italic ^= run == 2 or run >= 5
        bold ^= run >= 3
        after = italic + bold
        literal = "'" * (run - 5 if run > 5 else run == 4)
        parts[index] = literal + (
            END_EMPHASIS + EMPHASIS
            if before == after
            else EMPHASIS * (after - before) + END_EMPHASIS * (before - after)
        )
    return "".join(parts) + END_EMPHASIS * (italic + bold)
