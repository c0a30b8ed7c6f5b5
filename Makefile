PYTHON := .venv/bin/python
READY := .venv/ready
export QT_QPA_PLATFORM ?= offscreen

.PHONY: test lint bench

$(READY): scripts/setup.sh requirements-dev.txt
	scripts/setup.sh

test: $(READY)
	$(PYTHON) -m pytest $(ARGS)

lint: $(READY) types
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .

types: $(READY)
	MYPYPATH=.venv/plugins $(PYTHON) -m mypy -m bhtem -p bhtem.plugin -p bhtem.processing_provider -p bhtem.ui

# `make bench ONLY="speed stacking"` runs only those benchmarks.
bench: $(READY)
	$(PYTHON) tests/benchmarks/run.py $(ONLY)
