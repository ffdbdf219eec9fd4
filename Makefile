# make train     Install into .venv, and train a model on People's Daily 1998.
# make test      Install every extra, and check the pins, the style, the types, the manual and every test.
# make quick     Run the core tests of each package.
# make docs      Build the manual as a site in build/site, and fail on a broken link.
# make reference Rewrite the pages of docs/reference that are generated from the code.
#
# On Linux, PyPI's torch brings several GB of CUDA libraries. Add TORCH=cpu to the first command to do without them.
# On Windows, run make from a POSIX shell such as Git Bash.

ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
export PYTHONUTF8 := 1
else
PYTHON ?= python3
SCRIPTS := bin
endif

BIN := .venv/$(SCRIPTS)
EXTRAS := zh,ja,th,hub,pd98,script,spacy,triton,wiki,transformer,sweep,plot,dashboard
PIP_INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile
INSTALLED := pyproject.toml constraints.txt $(wildcard cws/runtime/engine/*.[ch])

TORCH :=
ifeq ($(TORCH),cpu)
INSTALL_TORCH := $(PIP_INSTALL) --no-deps --index-url https://download.pytorch.org/whl/cpu torch
else ifneq ($(TORCH),)
$(error TORCH=$(TORCH): give TORCH=cpu, or leave it out for PyPI's build)
endif

# Compiling every installed file takes minutes, so Python compiles, and keeps, only those that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: train test pytest quick lint docs reference sanitize pins oldest

train: .venv/.train
	$(BIN)/python -m cws.train experiment=pd98 output=runs/pd98 overwrite=true

test: .venv/.test
	$(MAKE) --no-print-directory --jobs 2 pytest pins lint docs

pytest: .venv/.test
	$(PYTEST)

quick: .venv/.test
	$(PYTEST) -m quick

lint: .venv/.test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.docs
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs/tools/site . build/site
	@echo "Open build/site/index.html"

reference: .venv/.train
	$(BIN)/python -m docs.tools.reference

# Build the C extension with the sanitizers of GCC and of Clang, fuzz it, and run the runtime's tests. It needs Linux.
sanitize: .venv/.test
	$(BIN)/python -m tests.runtime.sanitize

# A CPU build of torch requires less than PyPI's does, so pins that install on one machine may install on no other.
# This resolves every extra, and installs nothing, for each system and Python under [tool.uv] in pyproject.toml.
# Each package must have a wheel for all of them, except these, which install from source with no compiler.
FROM_SOURCE := antlr4-python3-runtime jieba seqeval snownlp sqlalchemy unidic-lite
pins: .venv/.pins
.venv/.pins: pyproject.toml docs/tools/site/requirements.txt constraints.txt | .venv/.test
	$(BIN)/uv pip compile pyproject.toml docs/tools/site/requirements.txt --quiet --all-extras --constraint constraints.txt \
		--universal --python-version 3.11 --only-binary :all: $(addprefix --no-binary=,$(FROM_SOURCE)) > /dev/null
	touch $@

# The lowest version of each package that pyproject.toml allows, with a sample of the tests. It downloads about 3 GB.
OLDEST := .venv-oldest
OLDEST_TESTS ?= tests/stored tests/test_wiki.py tests/test_spacy.py tests/encoders tests/job/test_sweeps.py \
	tests/job/test_distributed.py tests/models/test_trainer.py tests/crf/test_compilers.py tests/crf/test_triton.py
oldest:
	$(PYTHON) -m venv $(OLDEST)
	grep -oE '"[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > $(OLDEST)/pins.txt
	$(OLDEST)/$(SCRIPTS)/pip install --quiet --no-compile --constraint $(OLDEST)/pins.txt --editable '.[$(EXTRAS)]' pytest hypothesis
	OMP_NUM_THREADS=1 $(OLDEST)/$(SCRIPTS)/pytest --quiet $(OLDEST_TESTS)

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' || \
		{ echo "$(PYTHON) is not Python 3.11 to 3.13; name one that is, as in: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.train: $(INSTALLED) | .venv/pyvenv.cfg
	$(INSTALL_TORCH)
	$(PIP_INSTALL) --editable '.[pd98]'
	touch $@

# uv installs the extras several times as fast as pip. torch comes from pip, so that it is the build of `make train`.
.venv/.test: $(INSTALLED) docs/tools/site/requirements.txt | .venv/pyvenv.cfg
	$(INSTALL_TORCH)
	$(PIP_INSTALL) torch uv
	$(BIN)/uv pip install --quiet --python .venv --constraint constraints.txt --reinstall-package cws \
		--editable '.[$(EXTRAS),experiments,dev]' --requirement docs/tools/site/requirements.txt
	touch $@ .venv/.docs

# The site is built from the pages alone, so it needs neither torch nor cws.
.venv/.docs: docs/tools/site/requirements.txt constraints.txt | .venv/pyvenv.cfg
	$(PIP_INSTALL) --requirement docs/tools/site/requirements.txt
	touch $@
