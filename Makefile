PYTHON ?= python3
BIN := .venv/bin
EXTRAS := zh,ja,th,hub,pd98,script,spacy,triton,wiki,transformer,sweep,dashboard
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt --editable
INSTALLED := pyproject.toml constraints.txt $(wildcard cws/kernels/native/*.[ch])

# Compiling every installed file takes minutes, so Python compiles, and keeps, only those that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: train test pytest lint oldest

train: .venv/.train
	$(BIN)/python -m cws.train experiment=pd98 output=runs/pd98 overwrite=true

test: .venv/.test
	$(MAKE) --no-print-directory --jobs 2 lint pytest

pytest: .venv/.test
	OMP_NUM_THREADS=1 $(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 --dist loadfile

lint: .venv/.test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# The lowest version of each package that pyproject.toml allows, with a sample of the tests. It downloads about 3 GB.
OLDEST := .venv-oldest
OLDEST_TESTS ?= tests/stored tests/test_wiki.py tests/test_spacy.py tests/encoders tests/job/test_sweeps.py \
	tests/job/test_distributed.py tests/job/test_startup.py tests/models/test_trainer.py tests/models/test_fused.py \
	tests/crf/test_compilers.py tests/crf/test_triton.py
oldest:
	$(PYTHON) -m venv $(OLDEST)
	grep -oE '"[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/"//; s/>=/==/' > $(OLDEST)/pins.txt
	$(OLDEST)/bin/pip install --quiet --no-compile --constraint $(OLDEST)/pins.txt --editable '.[$(EXTRAS)]' pytest hypothesis
	OMP_NUM_THREADS=1 $(OLDEST)/bin/pytest --quiet $(OLDEST_TESTS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.train: $(INSTALLED) | $(BIN)/python
	$(INSTALL) '.[pd98]'
	touch $@

.venv/.test: $(INSTALLED) | $(BIN)/python
	$(INSTALL) '.[$(EXTRAS),experiments,dev]'
	touch $@
