"""Build cws-runtime from the source of the full package.

The wheel holds the C extension, and each module that can be imported without the training stack. It also holds the
names of the modules that were left out, from which ``cws.distribution`` explains their absence. The sdist holds a
copy of the source under ``source/``, since it cannot reach the checkout.
"""

import ast
import re
import runpy
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

_HERE = Path(__file__).resolve().parent
SOURCE = _HERE / "source" if (_HERE / "source").is_dir() else _HERE.parent.parent

# The runtime keeps these of the full package's dependencies and extras.
DEPENDENCIES = {"chardet", "numpy", "regex", "safetensors", "tqdm"}
EXTRAS = ("hub", "spacy", "wiki")

# A module is left out if it is within one of these, or if importing it would import one.
FULL_PACKAGE_ONLY = {
    *("filelock", "hatchling", "hydra", "llvmlite", "numba", "omegaconf", "pooch", "pytorch_lightning", "scipy"),
    *("torch", "torchmetrics", "wandb", "yaml"),
    *("cws.cli.adapt", "cws.compat.methods", "cws.config", "cws.crf", "cws.data", "cws.encoders", "cws.job", "cws.lm"),
    *("cws.methods", "cws.models", "cws.optim", "cws.ready", "cws.suggesting", "cws.tagging"),
}


class Metadata(MetadataHookInterface):
    """The hook that copies the version, the ranges of the dependencies and the entry points from the full package."""

    def update(self, metadata: dict[str, Any]) -> None:
        if not (SOURCE / "cws").is_dir():
            raise SystemExit(f"{_HERE}: cws-runtime is built from the source two folders up; copy the whole checkout")
        full = tomllib.loads((SOURCE / "pyproject.toml").read_text("utf-8"))["project"]
        for key in ("version", "scripts", "entry-points"):
            metadata[key] = full[key]
        metadata["dependencies"] = [
            requirement for requirement in full["dependencies"] if re.split(r"[^\w-]", requirement)[0] in DEPENDENCIES
        ]
        metadata["optional-dependencies"] = {extra: full["optional-dependencies"][extra] for extra in EXTRAS}


class Files(BuildHookInterface):
    """The hook that gives the wheel, or the sdist, its files."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            self.app.abort("cws-runtime cannot be editable, as it is a selection of files; install it without -e")
        self._scratch = tempfile.TemporaryDirectory()
        if self.target_name == "sdist":
            files = _sdist_files()
        else:
            files = self._wheel_files(Path(self._scratch.name))
            build_data.update(pure_python=False, infer_tag=True)
        build_data["force_include"].update({str(file): place for file, place in files.items()})

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _wheel_files(self, scratch: Path) -> dict[Path, str]:
        """Return the place in the wheel of each file. Those that the build makes are written to ``scratch``."""
        build = runpy.run_path(str(SOURCE / "cws/runtime/engine/build.py"))
        try:
            extension = build["compile_extension"](str(scratch))
        except Exception as error:  # setuptools has its own errors for each platform and step.
            cause = " ".join(str(error).split())
            self.app.abort(
                f"cws-runtime needs its C extension, which did not compile ({cause:.200}); "
                "install a C compiler and Python's headers, or install a wheel built on a machine that has them"
            )
        build["copy_beside_sources"](extension)  # Python imports the checkout's source when it is started there.
        modules = modules_in(SOURCE)
        left_out = left_out_of(modules)
        listing = scratch / "left_out.txt"
        listing.write_bytes("".join(f"{name}\n" for name in sorted(left_out)).encode())
        kept = [SOURCE / "cws/py.typed", *(file for name, file in modules.items() if name not in left_out)]
        files = {file: file.relative_to(SOURCE).as_posix() for file in kept}
        return files | {extension: f"cws/runtime/engine/{extension.name}", listing: "cws/left_out.txt"}


def _sdist_files() -> dict[Path, str]:
    """Return the place in the sdist of each file that building the wheel reads."""
    files = [SOURCE / "pyproject.toml", SOURCE / "cws/py.typed", *modules_in(SOURCE).values()]
    files += sorted(SOURCE.glob("cws/**/*.[ch]"))
    return {file: f"source/{file.relative_to(SOURCE).as_posix()}" for file in files}


def modules_in(source: Path) -> dict[str, Path]:
    """Return the file of each module of the package, by the module's dotted name."""
    modules = {}
    for file in sorted(source.glob("cws/**/*.py")):
        parts = file.relative_to(source).with_suffix("").parts
        if all(part.isidentifier() for part in parts):  # An editor's backup or lock file is no module.
            modules[".".join(parts).removesuffix(".__init__")] = file
    return modules


def left_out_of(modules: dict[str, Path]) -> set[str]:
    """Return the modules that cannot be imported without the full package, directly or through other modules."""
    needs = {}
    for name, file in modules.items():
        imported = [name, *_imports(ast.parse(file.read_bytes()).body)]
        needs[name] = {package for module in imported for package in _with_parents(module)}
    missing = set(FULL_PACKAGE_ONLY)
    while newly_missing := {name for name in modules if name not in missing and needs[name] & missing}:
        missing |= newly_missing
    return {name for name in missing if name.startswith("cws.")}


def _imports(statements: list[ast.stmt]) -> Iterator[str]:
    """Yield what a module always imports. An import within a function, an ``if`` or a ``try`` does not count."""
    for statement in statements:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            yield from (f"{statement.module}.{alias.name}" for alias in statement.names)


def _with_parents(name: str) -> list[str]:
    """Return ``a``, ``a.b`` and ``a.b.c`` for ``a.b.c``."""
    parts = name.split(".")
    return [".".join(parts[:length]) for length in range(1, len(parts) + 1)]
