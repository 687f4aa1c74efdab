# Each target makes the virtual environment that it needs. PYTHON and VENV may be overridden.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WORKERS ?= 2

.PHONY: demo test test-slow test-heavy lint docs

demo: $(VENV)/.package
	$(BIN)/bayespop demo --out bayespop-demo

test: $(VENV)/.test
	$(BIN)/pytest -n $(WORKERS) $(ARGS)

test-slow: $(VENV)/.test $(VENV)/.peers
	$(BIN)/pytest -n $(WORKERS) -m 'slow and not heavy' $(ARGS)

test-heavy: $(VENV)/.test $(VENV)/.peers
	$(BIN)/pytest -n $(WORKERS) -m heavy $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy bayespop

docs: $(VENV)/.docs
	$(BIN)/mkdocs build --strict

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check uv

# Without bytecode, every start is three times slower.
INSTALL = $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable

$(VENV)/.package: pyproject.toml | $(BIN)/uv
	$(INSTALL) .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/uv
	$(INSTALL) '.[$*]'
	touch $@
