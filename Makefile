PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: demo test test-slow test-emulated test-update test-windows flash lint soak torture years histories lives doubt mutants bench docs lock

demo: $(READY)
	$(BIN)/flaremeter demo --out build/demo

test: $(READY)
	$(BIN)/pytest -n auto -m "not emulated and not slow"

test-slow: $(READY)
	$(BIN)/pytest -n auto -m slow

# Takes MicroPython's image from MICROPYTHON_UF2, or else from micropython.org.
test-emulated: $(READY)
	$(BIN)/pytest -n 2 --dist loadgroup -m emulated tests/emulated --ignore tests/emulated/test_update.py

# An update from the release and a rollback, on the emulator: too slow for CI.
test-update: $(READY)
	$(BIN)/pytest tests/emulated/test_update.py

# Windows' own Python under Wine. It needs wine and micromamba, and stays out of CI for its size.
test-windows: $(READY)
	WINE_FOLDER=build/windows $(BIN)/pytest tests/windows

BOARD ?= pico
flash: $(READY)
	$(if $(and $(SITE),$(PORT)),,$(error usage: make flash SITE=site.toml PORT=/dev/ttyACM0 [BOARD=pico]))
	$(BIN)/flaremeter deploy "$(SITE)" --board "$(BOARD)" --port "$(PORT)"

lint: $(READY) .venv/stubs
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini firmware
	for board in $$(dirname boards/*/*.py | sort -u); do $(BIN)/mypy --config-file firmware/mypy.ini $$board || exit 1; done
	for file in $$(find firmware boards -name '*.py'); do \
		$(BIN)/mpy-cross -march=armv6m -o .venv/check.mpy $$file || exit 1; done

soak torture years histories lives: $(READY)
	PYTHONPATH=tests $(BIN)/python -m long_runs.$@

# SEED and PLANTS choose the trials. ARGS=--help lists the other ways to run it.
doubt: $(READY)
	PYTHONPATH=tests $(BIN)/python -m long_runs.doubt $(ARGS)

# SEED and MUTANTS choose the sample. ARGS=--help lists the other ways to run it.
mutants: $(READY)
	PYTHONPATH=tests nice -n 19 $(BIN)/python -u -m long_runs.mutants $(ARGS)

# BENCH names some of the modules in tests/benchmarks; the default is all of them.
bench: $(READY)
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(BENCH)

$(READY): requirements/dev.lock pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps -r requirements/dev.lock
	$(BIN)/pip install --quiet --no-deps --no-build-isolation -e .
	$(BIN)/python -c 'from flaremeter.sources import umodbus; umodbus()'
	touch $@

.venv/stubs: requirements/stubs.lock | $(READY)
	$(BIN)/pip install --quiet --no-deps --upgrade --target $@ -r $<
	touch $@

docs: $(READY)
	PYTHONPATH=tests $(BIN)/python -m support.doc_tables

# Needs uv.
lock:
	uv pip compile -q --universal --python-version 3.11 --generate-hashes --no-header --no-annotate \
		--extra sim --group dev pyproject.toml -o requirements/dev.lock
	uv pip compile -q --universal --python-version 3.11 --generate-hashes --no-header --no-annotate \
		--group stubs -o requirements/stubs.lock
