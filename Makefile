PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: setup demo quick fast-tests test lint pin

setup: $(VENV)/.installed
	$(BIN)/python -m analytics.warm_up

# pip would compile on one core, and the libraries' own tests too.
$(VENV)/.installed: requirements.txt pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --no-deps --no-compile -r requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -qq -j 0 -x '/tests?/' $(VENV)/lib accounts analytics bedsite devices monitoring patients
	touch $@

demo: setup
	$(BIN)/bedsite demo $(ARGS)

quick: setup
	$(MAKE) --no-print-directory --jobs 2 lint fast-tests

# Mark a test `slow` if its call is among the durations that this lists.
fast-tests: setup
	$(BIN)/pytest --quiet --numprocesses 2 -m "not slow" --durations 5 --durations-min 1 $(ARGS)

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
	uv pip compile pyproject.toml --universal --python-version 3.11 \
		$(foreach extra,dev acq hdf5 miniseed parquet tdms wfdb,--extra $(extra)) \
		--no-header --no-annotate --quiet --output-file requirements.txt
