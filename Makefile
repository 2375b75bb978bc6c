PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo test lint pin

setup: .venv/.installed

# pip would compile on one core, and the libraries' own tests too.
.venv/.installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps --no-compile -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' .venv/lib accounts analytics bedsite devices monitoring patients
	touch $@

demo: setup
	$(BIN)/bedsite demo $(ARGS)

test: setup
	$(BIN)/pytest --numprocesses 4 $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	DJANGO_SETTINGS_MODULE=tests.settings $(BIN)/bedsite makemigrations --check --dry-run

# Needs uv. Keeps the pinned versions that still satisfy pyproject.toml.
pin:
	uv pip compile pyproject.toml --extra dev --extra miniseed --extra wfdb --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.txt
