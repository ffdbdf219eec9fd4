"""Turn docstrings, comments and help into Markdown for a page of docs/reference."""

import inspect
import re
import textwrap
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[3]
WIDTH = 120

_CODE = re.compile(r"(``.+?``|`.+?`)", re.DOTALL)
_PAGE = re.compile(r"\bdocs/([\w/-]+\.md(?:#[\w-]+)?)")
_SECTION = re.compile(r"^(Args|Attributes|Returns|Yields|Raises|Example):\n((?:    .*\n|\n)+)", re.MULTILINE)
_ENTRY = re.compile(r"^([\w*, ]+): (.*(?:\n+ .*)*)", re.MULTILINE)


class Docstring(NamedTuple):
    """A docstring in Google's style: its free text, and the text of each section such as ``Args``."""

    text: str
    sections: dict[str, str]

    @classmethod
    def of(cls, owner: object) -> "Docstring":
        whole = inspect.cleandoc(owner.__doc__ or "") + "\n"
        sections = {name: textwrap.dedent(body).strip() for name, body in _SECTION.findall(whole)}
        return cls(_SECTION.sub("", whole).strip(), sections)

    def entries(self, section: str) -> dict[str, str]:
        """Return what a section such as ``Args`` says of each name."""
        return {name: " ".join(text.split()) for name, text in _ENTRY.findall(self.sections.get(section, ""))}


def inline(text: str) -> str:
    """Return plain text as Markdown. Code keeps its backticks, and the path of a page becomes a link."""
    pieces = _CODE.split(text)
    for index, piece in enumerate(pieces):
        if index % 2:
            pieces[index] = code(piece.strip("`"))
        else:
            pieces[index] = _PAGE.sub(r"[docs/\1](../\1)", re.sub(r"([\\<*$])", r"\\\1", piece))
    return "".join(pieces)


def paragraphs(text: str) -> list[str]:
    """Return the paragraphs of a docstring's text. An indented one is a formula or code, and is kept as it is."""
    blocks = []
    for paragraph in filter(None, re.split(r"\n{2,}", text)):
        if paragraph.startswith("    "):
            blocks.append(fenced(textwrap.dedent(paragraph)))
        else:
            blocks.append(inline(paragraph))
    return blocks


def sentence(text: str) -> str:
    """Return a phrase with a full stop, and with a capital unless it starts with a name such as ``a.b``."""
    text = text.strip()
    if re.match(r"[a-z]+ ", text):
        text = text[0].upper() + text[1:]
    return text if not text or text.endswith((".", "?")) else f"{text}."


def code(text: str) -> str:
    return f"`{text}`"


def fenced(text: str, language: str = "text") -> str:
    return f"```{language}\n{text}\n```"


def bullet(text: str) -> str:
    """Return one item of a list, wrapped to the width of the page."""
    options = {"initial_indent": "- ", "subsequent_indent": "  ", "break_long_words": False, "break_on_hyphens": False}
    wrapped = textwrap.fill(text, WIDTH, **options)
    starts_a_block = re.search(r"\n  (?:[-+*>#]|\d+[.)]) ", wrapped)
    return f"- {text}" if starts_a_block else wrapped


def source_link(path: str | Path) -> str:
    name = Path(path).resolve().relative_to(ROOT.resolve()).as_posix()
    return f"[`{name}`](../../{name})"


def anchor(heading: str) -> str:
    """Return the anchor that GitHub and the site both give a heading."""
    return "#" + re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
