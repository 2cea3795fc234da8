PYTHON ?= python3
BIN := .venv/bin
COMPILE := uv pip compile --universal --python-version 3.11 --no-header --no-annotate --quiet

.PHONY: install demo test test-long test-examples lint docs lock floors

install:
	@$(PYTHON) bootstrap.py install

demo:
	@$(PYTHON) bootstrap.py demo

# The tests start many processes, which would each compile the package if none could keep bytecode.
# Some tests mostly wait on a schedule or a back-off, so two cores have room for three workers.
test: install
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 3 --dist loadgroup -m "not long"

test-long: install
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2 --dist loadgroup -m long

# Each example is installed as a user would install it, but in a folder of its own, and then checked.
test-examples: install
	@set -e; for example in $(wildcard examples/*/); do \
		site=$(CURDIR)/build/$$example; rm -rf $$site; mkdir -p $$site; cp -r $$example $$site/source; \
		$(BIN)/python -m pip install -q --no-deps --no-build-isolation --target $$site/lib $$site/source; \
		$(BIN)/mypy --strict $$example/src; \
		PYTHONPATH=$$site/lib PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 2 --dist loadfile $$example; \
	done

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: install
	$(BIN)/python docs/generate.py
	cp prefect.yaml src/gridsettle/server/prefect.yaml

# The demo's lock is the part of the full one that gridsettle needs to be built and to run.
lock:
	$(COMPILE) pyproject.toml --extra dev --extra dask --extra postgres --output-file requirements.lock
	echo setuptools | $(COMPILE) pyproject.toml - --constraint requirements.lock --output-file requirements-demo.lock

floors:
	@$(PYTHON) bootstrap.py floors
