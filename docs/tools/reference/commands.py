"""Write the reference of the commands from what ``cws --help`` and each command's own ``--help`` print."""

import io
import os
import re
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from contextlib import redirect_stdout, suppress
from unittest import mock

from cws.__main__ import main
from docs.tools.reference.markdown import ROOT, anchor, bullet, code, fenced, inline

_COMMAND = re.compile(r"^    (\w+)\s+(.+)", re.MULTILINE)
_ARGUMENT = re.compile(r"^  (\S.*?)(?:(?:  +|\n {4,})(\S.*))?$", re.MULTILINE)
_REPEATED_VALUE = re.compile(r"^(-\w) (.+), (--\S+) \2$")  # Before Python 3.13: -o FILE, --output FILE
_USAGE_ITEM = re.compile(r"\[(?:[^\[\]]|\[[^\]]*\])*\]|\S+")
_USAGE_WIDTH = 88


def generate() -> Iterator[str]:
    """Yield the blocks of the page: a list of the commands, and then a section for each."""
    purposes = dict(_COMMAND.findall(_help_of()))
    yield "\n".join(
        bullet(f"[`cws {name}`]({anchor(f'cws {name}')}): {inline(purpose)}.") for name, purpose in purposes.items()
    )
    for name in purposes:
        yield f"## `cws {name}`"
        if name == "train":
            yield "Its arguments are [config keys](config.md)."
            yield fenced(_help_of_train())
        else:
            yield from _command(_help_of(name))


def _help_of(*command: str) -> str:
    """Return a command's help, with no line wrapped."""
    with mock.patch.dict(os.environ, COLUMNS="10000"), redirect_stdout(io.StringIO()) as printed, suppress(SystemExit):
        main([*command, "--help"])
    return printed.getvalue()


def _help_of_train() -> str:
    """Return Hydra's help. It needs a process of its own, as Hydra reads and keeps global state."""
    command = [sys.executable, "-m", "cws", "train", "--help"]
    printed = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, encoding="utf-8").stdout
    return re.sub(r"\n{3,}", "\n\n", printed).strip()


def _command(help_text: str) -> Iterator[str]:
    usage, *blocks = help_text.strip().split("\n\n")
    yield fenced("\n".join(_wrapped_usage(line) for line in usage.removeprefix("usage: ").splitlines()))
    for index, block in enumerate(blocks):
        title, _, body = block.partition(":\n")
        if body.startswith("  -h,") and "\n" not in body:
            continue  # The command has no other option.
        if body and "\n" not in title:
            yield f"**{title[0].upper()}{title[1:]}**"
            block = body
        if not block.startswith("  "):
            yield textwrap.fill(inline(block), 120)
        elif body and blocks[index + 1 :] and blocks[index + 1].startswith("  "):
            yield inline(block.strip())  # This is a group's description, and the next block has its flags.
        else:
            arguments = [each for each in _ARGUMENT.findall(block) if not each[0].startswith("-h,")]
            yield "\n".join(_argument(*each) for each in arguments)


def _argument(name: str, meaning: str) -> str:
    name = code(_REPEATED_VALUE.sub(r"\1, \3 \2", name))
    return bullet(f"{name}: {inline(meaning)}" if meaning else name)


def _wrapped_usage(line: str) -> str:
    """Wrap a line of usage between its items, so that no flag is parted from its value."""
    lines = [""]
    for item in _USAGE_ITEM.findall(line.replace(" [-h]", "")):
        if len(lines[-1]) + len(item) > _USAGE_WIDTH:
            lines.append("    ")
        lines[-1] += f"{item} "
    return "\n".join(each.rstrip() for each in lines)
