PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test check setup lint bench python-packages

demo: setup
	$(BIN)/mutant demo

test: setup
	scripts/system-packages.sh test
	$(MAKE) lint
	$(BIN)/pytest

check: setup
	scripts/system-packages.sh test
	$(MAKE) lint
	$(BIN)/pytest -m "not lab"

bench: setup
	scripts/system-packages.sh bench
	for benchmark in benchmarks/[a-z]*.py; do $(BIN)/python $$benchmark || exit; done

setup:
	scripts/system-packages.sh lab
	$(MAKE) python-packages

python-packages: .venv/installed

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "MuTANT needs Python 3.11 or later; try make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip install --quiet --editable '.[rrd]' || echo "Without the rrd extra, the daemon keeps no RRD files."
	touch $@

lint: python-packages
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
