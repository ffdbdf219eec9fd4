"""Compile the extension while the package is built. With no compiler, the package is built without it.

``python cws/runtime/engine/build.py`` compiles it again in a checkout.
"""

import os
import runpy
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from setuptools import Distribution, Extension

_FOLDER = Path(__file__).parent


def compile_extension(scratch: str) -> Path:
    """Compile the extension in a scratch folder, and return its path."""
    checksum = runpy.run_path(str(_FOLDER / "sources.py"))["checksum"]()
    extension = Extension(
        "_c",
        sorted(map(str, _FOLDER.resolve().glob("*.c"))),
        define_macros=[("SOURCES", str(checksum))],
        extra_compile_args=["-O3", "-g0", "-fvisibility=hidden"],
    )
    command: Any = Distribution({"ext_modules": [extension]}).get_command_obj("build_ext")
    command.build_lib = scratch
    command.build_temp = scratch
    command.ensure_finalized()
    command.run()
    return Path(command.get_ext_fullpath("_c"))


def copy_beside_sources(built: Path) -> None:
    """Put the extension where a checkout imports it from, if that folder can be written."""
    with suppress(OSError):
        # The copy is renamed into place, because a running process may have the old file mapped.
        copy = shutil.copy(built, _FOLDER / f".{os.getpid()}{built.name}")
        os.replace(copy, _FOLDER / built.name)


class Hook(BuildHookInterface):
    """The hook by which hatchling adds the extension to a wheel."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        try:
            built = compile_extension(self._scratch.name)
        except Exception as error:  # setuptools has its own errors for each platform and step.
            self.app.display_warning(f"cws is built without its C extension, and will segment with numba: {error}")
            return
        copy_beside_sources(built)
        if version != "editable":
            build_data["force_include"][str(built)] = f"cws/runtime/engine/{built.name}"
            build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        copy_beside_sources(compile_extension(folder))
