PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-all test-lowest lint bench

run: .venv/.product
	$(BIN)/rainstream demo $(ARGS)

# Compiling first lets the test workers, and the servers they start, share one kernel cache.
test: .venv/.dev
	$(BIN)/rainstream compile
	$(BIN)/pytest -n 2 --dist worksteal -m 'not long' $(ARGS)

# The same, and then the long runs: clusters, failovers, installs, upgrades and the fault harness.
test-all: test test-lowest
	$(BIN)/pytest -n 2 --dist worksteal -m long $(ARGS)

# The service in an environment of its own, with the lowest version of each dependency that is allowed.
test-lowest: .venv/lowest/.installed
	NUMBA_CACHE_DIR=$(CURDIR)/.venv/lowest/kernels .venv/lowest/bin/python -m tests.lowest

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

bench: .venv/.dev
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/lowest/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m venv --clear .venv/lowest
	$(BIN)/python -m tests.lowest pins > .venv/lowest/pins.txt
	.venv/lowest/bin/python -m pip install --quiet -r .venv/lowest/pins.txt -e .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@ .venv/.product
