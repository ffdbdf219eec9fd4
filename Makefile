PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt --editable

# Compiling every installed file takes minutes, so Python compiles, and keeps, only those that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: train test pytest lint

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

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.train: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[pd98]'
	touch $@

.venv/.test: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) '.[zh,ja,th,hub,pd98,script,spacy,triton,wiki,transformer,sweep,dashboard,experiments,dev]'
	touch $@
