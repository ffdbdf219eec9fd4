"""Build the C extension with AddressSanitizer and UndefinedBehaviorSanitizer, then fuzz it and run its tests.

python -m tests.runtime.sanitize [--compiler NAME]... [--seed N] [--rounds N] [--no-tests]

It works on Linux, with GCC and with Clang. ``test_sanitized.py`` is the short version that ``make test`` runs.
"""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from cws.runtime.engine import sources
from tests.runtime.random_models import saved_models

ROOT = Path(__file__).parents[2]
COMPILERS = ("gcc", "clang")
TESTS = [
    f"tests/runtime/test_{name}.py"
    for name in ("chain", "dictionary", "everyday", "model_fuzz", "native", "tagger", "terms", "thai", "threads")
]
_FLAGS = ["-g1", "-Wall", "-Werror", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]

# This runs a module as ``python -m`` does, with another build of the extension in place of the installed one.
_WITH_EXTENSION = """
import runpy, sys
from importlib.util import module_from_spec, spec_from_file_location
_, library, *sys.argv = sys.argv
name = "cws.runtime.engine._c"
sys.modules[name] = module_from_spec(spec_from_file_location(name, library))
from cws.runtime.engine import native
assert native.extension is sys.modules[name]
runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
"""


def runtime_library(compiler):
    """Return the path of a compiler's AddressSanitizer library, or None if it or the compiler is not installed."""
    if sys.platform != "linux" or not shutil.which(compiler):
        return None
    clang_names = [f"libclang_rt.asan-{os.uname().machine}.so", "libclang_rt.asan.so"]
    names = clang_names if "clang" in compiler else ["libasan.so"]
    return next(filter(None, (_library(compiler, name) for name in names)), None)


def _library(compiler, name):
    found = subprocess.run([compiler, f"-print-file-name={name}"], capture_output=True, text=True).stdout.strip()
    return found if os.path.isabs(found) else None  # A compiler answers with the bare name if it has no such file.


def build(compiler, folder, optimisation="-O2"):
    """Compile the extension with the sanitizers, and return its path. With ``-O0``, that is much quicker."""
    library = Path(folder, "_c.so")
    options = [f"-DSOURCES={sources.checksum()}", "-isystem", sysconfig.get_paths()["include"], "-o", library]
    files = sorted(sources.FOLDER.glob("*.c"))
    subprocess.run([compiler, "-shared", "-fPIC", optimisation, *_FLAGS, *options, *files], check=True)
    return library


def run(compiler, library, module, *arguments, **options):
    """Run a module with a sanitized extension. The options are those of ``subprocess.run``."""
    # The sanitizer must be loaded before all else. It needs the C++ library at once too, if numba or torch is to throw.
    preloaded = filter(None, [runtime_library(compiler), _library(compiler, "libstdc++.so")])
    environment = os.environ | {
        "LD_PRELOAD": " ".join(preloaded),
        "ASAN_OPTIONS": "detect_leaks=0",  # Python itself frees little as it exits.
        "UBSAN_OPTIONS": "print_stacktrace=1",
        "PYTHONMALLOC": "malloc",  # Python's own allocator would hide the ends of small objects.
        "CWS_NATIVE": "1",
    }
    command = [sys.executable, "-c", _WITH_EXTENSION, library, module, *map(str, arguments)]
    return subprocess.run(command, cwd=ROOT, env=environment, **options)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--compiler", action="append", help="by default, each of gcc and clang that is installed")
    parser.add_argument("--seed", type=int, default=1, help="another seed tries other texts and models")
    parser.add_argument("--rounds", type=int, default=1000, help="how many altered models to try")
    parser.add_argument("--no-tests", action="store_true", help="only fuzz")
    arguments = parser.parse_args()
    compilers = arguments.compiler or [name for name in COMPILERS if shutil.which(name)] or COMPILERS
    if lacking := [name for name in compilers if not runtime_library(name)]:
        sys.exit(f"{lacking[0]}: not found with its sanitizers; install it and libasan or libclang-rt, on Linux")
    with tempfile.TemporaryDirectory() as folder:
        jobs = [["tests.runtime.fuzz", arguments.seed, arguments.rounds, *saved_models(Path(folder))]]
        if not arguments.no_tests:
            # A sanitizer's report must not be captured. Its own locks may stay held in a child that is forked while
            # another thread runs, so the tests of forking are left out.
            jobs.append(["pytest", "--quiet", "--capture=sys", "-k", "not fork", *TESTS])
        for compiler in compilers:
            library = build(compiler, folder)
            for job in jobs:
                print(f"{compiler}: {job[0]}", file=sys.stderr)
                if run(compiler, library, *job).returncode:
                    sys.exit(f"{compiler}: {job[0]} failed")


if __name__ == "__main__":
    main()
