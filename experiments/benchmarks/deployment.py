"""The size, the time to the first word and the peak memory of cws-runtime with one ready model, beside rjieba.

python -m experiments.benchmarks.deployment [--print]

It builds the wheels, and installs them into new environments, so it needs a package index. With ``--print`` the docs
are left alone. It runs on Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from experiments.benchmarks.peers import measure
from experiments.harness import ROOT, publish, table

_MODELS = ("zh", "zh-general")
_SENTENCE = "他毕业于中国科学院计算技术研究所。"
_ROUNDS = 7
_MB = 1_000_000
_UV = (sys.executable, "-m", "uv", "--quiet")


@dataclass(frozen=True)
class Tool:
    """A segmenter to deploy: what to install, and the Python that gives it the name ``segmenter``."""

    name: str
    requirements: list[str | Path]
    opening: str

    def command(self, environment: Path, method: str) -> list[str]:
        """Return the command that opens the segmenter and calls one method once, blind to this checkout."""
        return [str(environment / "bin" / "python"), "-I", "-c", f"{self.opening}; segmenter.{method}({_SENTENCE!r})"]


def output_of(*command: str | Path) -> str:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.run(command, cwd=ROOT, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def tools(dist: Path) -> list[Tool]:
    """Build the wheels of the runtime and of each model, and return those pairs and then the peer."""
    output_of(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", dist, ROOT / "packaging" / "runtime")
    (runtime,) = dist.glob("cws_runtime-*.whl")
    ours = []
    for name in _MODELS:
        model = output_of(sys.executable, "-m", "cws", "package", name, "-o", dist).strip()
        ours.append(Tool(f"`{name}`", [runtime, model], f"import cws; segmenter = cws.load({name!r})"))
    return [*ours, Tool("rjieba", ["rjieba"], "import rjieba as segmenter")]


def install(tool: Tool, folder: Path, installer: str) -> Path:
    """Make a new environment that holds a tool, with the defaults of ``uv`` or ``pip``, and return its folder."""
    wanted = ["--constraint", ROOT / "constraints.txt", *tool.requirements]
    if installer == "uv":
        output_of(*_UV, "venv", "--python", sys.executable, folder)
        output_of(*_UV, "pip", "install", "--python", folder, *wanted)
    else:
        output_of(sys.executable, "-m", "venv", folder)
        output_of(folder / "bin" / "pip", "install", "--quiet", *wanted)
    return folder


def megabytes(folder: Path) -> float:
    """Return the total length of the files in a folder. A link, such as that to Python itself, counts for nothing."""
    files = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return sum(file.stat().st_size for file in files if not file.is_symlink()) / _MB


def row(tool: Tool, folder: Path) -> list[object]:
    """Install a tool in both ways, and measure it."""
    lean = install(tool, folder / "uv", "uv")
    plain = install(tool, folder / "pip", "pip")
    model = sum(map(megabytes, lean.glob("lib/*/site-packages/cws_model_*")))
    sizes = [f"{size:.0f}" if size else None for size in (megabytes(lean), megabytes(plain), model)]
    seconds = min(measure(tool.command(plain, "cut"))[0] for _ in range(_ROUNDS))
    _, peak_mebibytes = measure(tool.command(plain, "cut_for_search"))
    return [tool.name, *sizes, seconds, f"{peak_mebibytes * 2**20 / _MB:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--print", action="store_true", help="print the table, and leave the docs alone")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        rows = [row(tool, Path(scratch, str(number))) for number, tool in enumerate(tools(Path(scratch, "dist")))]
    header = [
        "Segmenter",
        "Environment by uv, MB",
        "Environment by pip, MB",
        "Of which the model, MB",
        "Time to the first word, s",
        "Peak memory after the first search, MB",
    ]
    method = (
        f"A size is the total length of the files in a new environment of Python 3.{sys.version_info.minor}, without "
        "the interpreter, and a MB is a million bytes. uv's environment holds the segmenter and its dependencies. "
        "pip's is a plain `python -m venv`, which also holds pip, setuptools before Python 3.12, and a `.pyc` file for "
        f"every module. The time is that of a whole process in pip's environment, the best of {_ROUNDS}."
    )
    text = f"{table(header, rows)}\n\n{method}"
    if arguments.print:
        print(text)
    else:
        publish("results.md", "deployment", text)


if __name__ == "__main__":
    main()
