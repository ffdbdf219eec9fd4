"""The examples of each page run, in order, in one folder. CONTRIBUTING.md gives the conventions.

A plain ``cws`` command runs in this process, since a new one would take seconds to import torch. Bash runs the rest.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pytest

from cws.__main__ import main
from cws.locations import SAMPLE

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r'^(<!-- not run: .+ -->\n)?```(\w*)(?: title="(.+)")?\n((?:.*\n)*?)```$', re.MULTILINE)
PLAIN_COMMAND = re.compile(r"(?:echo ([^|]+) \| )?cws ([^|&;<>*`]+)")
SHARES_SHELL_STATE = re.compile(r"<<|\$|^(?:cd|export|for|if|source|while) ", re.MULTILINE)
RUNNABLE = ("sh", "python", "pycon")


class Block(NamedTuple):
    language: str
    file_name: str
    text: str


def blocks_of(text):
    """Return the blocks of a page that are to be run, or written to a file."""
    blocks = [Block(*parts) for is_skipped, *parts in BLOCK.findall(text) if not is_skipped]
    return [block for block in blocks if block.file_name or block.language in RUNNABLE]


def pages():
    """Yield each page that has examples. Those of the generated API reference run as doctests."""
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]:
        name = path.relative_to(ROOT).as_posix()
        if name != "docs/reference/api.md" and blocks_of(path.read_text("utf-8")):
            # The methods' own doctests already train each method on the sample.
            marks = [pytest.mark.exhaustive] if name.startswith("docs/methods/") else []
            yield pytest.param(path, id=name, marks=marks)


def run_page(text):
    """Run a page's examples in the working folder, and return what its shell commands print."""
    shutil.copytree(SAMPLE, ".", dirs_exist_ok=True)
    if not re.search(r"^cws train .*output=runs/a$", text, re.MULTILINE):
        shutil.copytree(ROOT / "tests" / "support" / "example_model", "runs/a/model")
    names = {"__name__": "__main__"}
    printed = ""
    for language, file_name, code in blocks_of(text):
        if file_name:
            Path(file_name).parent.mkdir(parents=True, exist_ok=True)
            Path(file_name).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "pycon":
            session = doctest.DocTestParser().get_doctest(code, {}, "the page", None, 0)
            session.globs = names
            assert not doctest.DocTestRunner(verbose=False).run(session, clear_globs=False).failed, code
        elif SHARES_SHELL_STATE.search(code):
            printed += run_in_bash(code)
        else:
            printed += "".join(map(run_line, code.replace("\\\n", " ").splitlines()))
    return printed


def run_line(line):
    command = PLAIN_COMMAND.fullmatch(re.sub(r"\s+# .*", "", line))
    if command is None:
        return run_in_bash(line)
    echoed, arguments = command.groups()
    Path(".stdin").write_text(" ".join(shlex.split(echoed)) + "\n" if echoed else "", "utf-8")
    with (
        open(".stdin", encoding="utf-8") as stdin,
        open(".stdout", "w", encoding="utf-8") as stdout,
        mock.patch.multiple(sys, stdin=stdin, argv=["cws"]),
        redirect_stdout(stdout),
    ):
        try:
            main(shlex.split(arguments))
        except SystemExit as stop:
            assert not stop.code, f"{line}\n{stop.code}"
    return Path(".stdout").read_text("utf-8")


def run_in_bash(script):
    command = ["bash", "-eo", "pipefail", "-c", script]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, f"{script}\n{done.stderr}"
    return done.stdout


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    """Work in an empty folder, and afterwards forget the modules that a page has written there."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with mock.patch.dict(os.environ, PATH=path, WANDB_MODE="disabled"):
        yield
    for file in tmp_path.glob("*.py"):
        sys.modules.pop(file.stem, None)


@pytest.mark.parametrize("page", list(pages()))
def test_the_examples_run(page):
    run_page(page.read_text("utf-8"))


def test_the_readmes_figures_are_those_of_the_results_page():
    rows = re.findall(r"^\|.* \d\d\.\d\d \|.*", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)
    assert rows
    assert set(rows) <= set((ROOT / "docs" / "results.md").read_text("utf-8").splitlines())


def test_a_command_gets_its_input_and_a_skipped_block_does_not_run():
    page = "```sh\necho 我们喜欢学习 | cws segment runs/a/model\n```\n<!-- not run: it fails -->\n```sh\nfalse\n```\n"
    assert run_page(page) == "我们 喜欢 学习\n"


@pytest.mark.parametrize(
    "block",
    [
        "sh\ncws segment nowhere",
        "sh\ncws train no_such_key=1",
        "sh\nfalse | cat",
        "python\nassert 0",
        "pycon\n>>> 1\n2",
    ],
)
def test_a_wrong_example_fails(block):
    with pytest.raises(AssertionError):
        run_page(f"```{block}\n```\n")
