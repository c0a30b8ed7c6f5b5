PYTHON := .venv/bin/python
READY := .venv/ready
SOURCE := __init__.py plugin processing_provider ui
export QT_QPA_PLATFORM ?= offscreen

.PHONY: demo test lint types qt6 bench zip install docs screenshots \
	test-debian13 test-unstable test-oldest test-library

demo: $(READY)
	$(PYTHON) scripts/demo.py build/demo

$(READY): scripts/setup.sh requirements-dev.txt requirements-types.txt
	scripts/setup.sh

test: $(READY)
	$(PYTHON) -m pytest $(ARGS)

lint: $(READY) types
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m bandit -q -r $(SOURCE)

types: $(READY)
	MYPYPATH=.venv/plugins .venv/types/bin/mypy -m bhtem -p bhtem.plugin -p bhtem.processing_provider -p bhtem.ui

# PyQt6 gets an environment of its own, or matplotlib would take it for QGIS's.
build/qt6/ready: | $(READY)
	scripts/setup.sh libegl1 libgl1 libxkbcommon0 libdbus-1-3
	/usr/bin/python3 -m venv build/qt6
	build/qt6/bin/pip install --quiet "PyQt6>=6.6,<6.9"
	touch $@

qt6: build/qt6/ready
	build/qt6/bin/python scripts/qt6_names.py $(SOURCE)

# `make bench ONLY="speed stacking"` runs only those benchmarks.
bench: $(READY)
	$(PYTHON) tests/benchmarks/run.py $(ONLY)

zip:
	/usr/bin/env python3 scripts/package.py zip

# `make install PROFILE=<folder>` installs into another QGIS profile than the default.
install:
	/usr/bin/env python3 scripts/package.py install $(if $(PROFILE),"$(PROFILE)")

docs: $(READY)
	$(PYTHON) scripts/reference.py docs/algorithms.md

screenshots: demo
	BHTEM_PICTURES="$(CURDIR)/docs/pictures" scripts/in_qgis.sh scripts/screenshots.py build/demo/demo.qgz

# QGIS 3.40 and numpy 2.
test-debian13:
	scripts/in_debian.sh trixie test ARGS="$(ARGS)"

# The newest QGIS that Debian has.
test-unstable:
	scripts/in_debian.sh sid test ARGS="$(ARGS)"

# Python 3.9 with the oldest libraries that a QGIS installer has.
test-oldest:
	scripts/in_debian.sh bullseye test-library ARGS="$(ARGS)"

.venv/oldest/ready: requirements-oldest.txt
	apt-get update && apt-get install -y --no-install-recommends python3-venv
	/usr/bin/python3 -m venv .venv/oldest
	.venv/oldest/bin/pip install --quiet --only-binary :all: -r requirements-oldest.txt
	mkdir -p .venv/plugins && ln -sfn ../.. .venv/plugins/bhtem
	touch $@

# What test-oldest runs inside Debian 11: the tests that need no QGIS.
test-library: .venv/oldest/ready
	PYTHONPATH=.venv/plugins .venv/oldest/bin/python -m pytest $(or $(ARGS),tests/plugin) --ignore tests/plugin/layers
