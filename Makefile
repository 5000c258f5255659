# Needs only Python 3.11 or newer, and make.
PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: run test install lint format clean

# Screens the demo cohort, or yours: make run CONFIG=my.yaml CORES=8
run: $(INSTALLED)
	$(BIN)/python -m catcore run --cores "$$CORES" --configfile config/config.yaml $${CONFIG:+"$$CONFIG"}

test: $(INSTALLED)
	$(BIN)/python -m pytest --numprocesses 2 --dist loadfile

install: $(INSTALLED)

lint: $(INSTALLED)
	$(BIN)/python -m ruff check
	$(BIN)/python -m ruff format --check
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/python -m snakefmt --check Snakefile workflow
	$(BIN)/python -m snakemake --lint

format: $(INSTALLED)
	$(BIN)/python -m ruff format
	$(BIN)/python -m snakefmt Snakefile workflow

clean:
	rm -rf .venv .snakemake .mypy_cache .pytest_cache .ruff_cache

# The shell reads these from the environment, so that a path needs no escaping.
export CORES CONFIG

$(INSTALLED): pyproject.toml envs/pins.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "catcore needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint envs/pins.txt --editable '.[dev]'
	touch $@
