PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SPATIALECO := $(BIN)/spatialeco

.PHONY: run test regression lint bench

run: $(VENV)/.installed
	$(SPATIALECO) run configs/savill_1d_pde.yaml --resume --force
	$(SPATIALECO) analyze outputs/savill_1d_pde.h5

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n auto

regression: $(VENV)/.installed
	$(SPATIALECO) run configs/savill_1d_pde.yaml --resume --force
	$(SPATIALECO) analyze outputs/savill_1d_pde.h5 --check --no-figures

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-bench
	$(BIN)/python -m experiments.benchmarks $(SUITES)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/.installed
