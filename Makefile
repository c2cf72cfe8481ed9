PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL ?= $(BIN)/python -m pip install
ARGS ?=

# The tests keep every core busy, so BLAS threads would only spin.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

.PHONY: reproduce lab test check lint bench docs pictures check-python

reproduce: $(VENV)/.installed-video
	$(BIN)/simcred-nb run --reproduce $(ARGS)

lab: $(VENV)/.installed-video
	$(BIN)/simcred-nb lab notebooks $(ARGS)

test: $(VENV)/.installed-dev
	$(PYTEST) $(ARGS)

check: lint
	$(PYTEST) -m "not slow" $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

bench: $(VENV)/.installed-bench
	$(BIN)/python tests/benchmarks/run.py $(ARGS)

docs: build/results/index.html
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/site
	@echo Open build/site/index.html

# The gallery's outputs. They are made again only after a notebook or the package has changed.
build/results/index.html: $(VENV)/.installed-docs $(wildcard notebooks/*.ipynb) $(shell find simcred_nb -name '*.py')
	$(BIN)/simcred-nb run --reproduce --out build/results $(ARGS) || { rm -f $@; exit 1; }

pictures: $(VENV)/.installed-dev
	PYTHONPATH=tests $(BIN)/python docs/pictures.py

# On an old Python, pip would search for a long time and say nothing.
check-python:
	@if [ -e $(BIN)/python ]; then $(BIN)/python .ci/check_python.py $(VENV); else $(PYTHON) .ci/check_python.py; fi

$(BIN)/python: | check-python
	$(PYTHON) -m venv $(VENV)

# The stem names the extra to install.
$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(INSTALL) --quiet --editable ".[$*]"
	touch $@
