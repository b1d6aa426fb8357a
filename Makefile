PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
TIMED := spp_batching detector_speed filters hrankgram ptbxl_loading reading prediction

.PHONY: demo test lint bench tables

demo: $(VENV)/.installed
	$(BIN)/python -m ecgzoo.demo

test: lint
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs an idle machine and the databases. `make bench SAVE=--save tables` renews the docs.
bench: $(VENV)/.installed-bench
	for name in $(TIMED); do for scale in 1 10; do \
		$(BIN)/python -m benchmarks.$$name --scale $$scale $(SAVE) || exit 1; \
	done; done

tables: $(VENV)/.installed
	$(BIN)/python -m benchmarks.tables

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing ecgzoo into $(VENV)"
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing ecgzoo[$*] into $(VENV)"
	$(INSTALL) '.[$*]'
	@touch $@ $(VENV)/.installed
