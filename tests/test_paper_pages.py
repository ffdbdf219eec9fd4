"""The pages of the models and the methods point to code that exists."""

import ast
import re
from pathlib import Path

import pytest

from cws.methods.catalog import METHODS

pytestmark = pytest.mark.quick

DOCS = Path(__file__).parent.parent / "docs"
PAGES = sorted([*DOCS.glob("models/*.md"), *DOCS.glob("methods/*.md")])
# A page names a function or a class by a link to its file, as in [`ChainCRF.loss`](../../cws/crf/chain.py).
LINK_TO_CODE = re.compile(r"\[`([\w.]+)(?<!\.py)`\]\(([^)]+\.py)\)")


def defined_names(file: Path) -> set[str]:
    """Return the functions and classes of a file, and the methods of those classes as ``Class.method``."""
    names = set()
    for node in ast.parse(file.read_text("utf-8")).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        if isinstance(node, ast.ClassDef):
            names |= {f"{node.name}.{member.name}" for member in node.body if isinstance(member, ast.FunctionDef)}
    return names


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_each_function_that_a_page_names_is_in_the_file_that_it_links_to(page: Path) -> None:
    links = LINK_TO_CODE.findall(page.read_text("utf-8"))
    assert links
    assert [(name, file) for name, file in links if name not in defined_names(page.parent / file)] == []


def test_each_method_is_on_a_page() -> None:
    text = "".join(page.read_text("utf-8") for page in [*PAGES, *DOCS.glob("guides/adapt.md")])
    assert [name for name in METHODS if not re.search(rf"(`|method=){name}\b", text)] == []
