PYTHON ?= python3
BIN = .venv/bin
COMMITTED_TABLES = drive quarter

# The tests start Python about a hundred times, and each start would compile pwmopt's source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: example test test-slow lint tables check-tables figures

example: .venv/installed
	$(BIN)/pwmopt sweep configs/quick.yaml

test: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m 'not slow'

test-slow: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

tables: .venv/installed
	for name in $(COMMITTED_TABLES); do $(BIN)/pwmopt sweep configs/$$name.yaml || exit; done

check-tables: .venv/installed
	for name in $(COMMITTED_TABLES); do $(BIN)/pwmopt sweep configs/$$name.yaml --check || exit; done

figures: .venv/installed
	$(BIN)/python docs/figures/draw.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"pwmopt needs Python 3.11 or later; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch .venv/installed $@
