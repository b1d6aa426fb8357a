PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lint docs bench tables

demo: $(VENV)/.installed
	$(BIN)/python -m ecgzoo.demo

test: lint
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "Open site/index.html, or for search too, run $(BIN)/mkdocs serve"

# Needs an idle machine and the databases. With SAVE=--save, `make tables` then renews the docs.
bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks.speed.timed $(SAVE)

tables: $(VENV)/.installed
	$(BIN)/python -m benchmarks.tables.pages
	$(BIN)/python -m benchmarks.notebook

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing ecgzoo into $(VENV)"
	$(INSTALL) '.[formats]'
	@touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing ecgzoo[$*] into $(VENV)"
	$(INSTALL) '.[formats,$*]'
	@touch $@ $(VENV)/.installed
