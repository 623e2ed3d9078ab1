PYTHON ?= python3
# Without uv on the PATH, a private copy is installed into .uv.
UV := $(or $(shell command -v uv),.uv/bin/uv)
BIN := .venv/bin

.PHONY: lab dashboard test docs lint install

lab: install
	$(BIN)/reservelab lab . $(ARGS)

dashboard: install
	$(BIN)/reservelab dashboard $(ARGS)

test: install
	$(BIN)/pytest -n 2 --dist worksteal --durations=5 -m "not slow" $(ARGS)

docs: | $(UV)
	$(UV) sync --frozen --inexact --python $(PYTHON) --group docs
	$(BIN)/python -m book

lint: install
	$(UV) lock --check --offline
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy reservelab

install: | $(UV)
	$(UV) sync --frozen --inexact --compile-bytecode --python $(PYTHON)

.uv/bin/uv:
	$(PYTHON) -m venv .uv
	.uv/bin/python -m pip install --quiet uv
