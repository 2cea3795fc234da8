PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
PACKAGE := src/gridsettle flows tasks sql validation

.PHONY: install demo test lint docs lock

# A strict editable install is the only kind in which mypy and import-linter see flows/, tasks/,
# sql/ and validation/. It links file by file, so it is made again when a file comes or goes.
install: .venv/.locked
	@{ pwd; cksum pyproject.toml; find $(PACKAGE) -type f ! -name '*.pyc' | sort; } > .venv/.wanted
	@{ cmp -s .venv/.wanted .venv/.linked && ls build/__editable__* >/dev/null 2>&1; } || { \
		$(PIP) install --no-deps --no-build-isolation -e . --config-settings editable_mode=strict \
			> .venv/link.log 2>&1 && cp .venv/.wanted .venv/.linked || { cat .venv/link.log; false; }; }

.venv/.locked: requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gridsettle needs Python 3.11 or later: try make PYTHON=python3.11")'
	@echo "Installing the pinned dependencies into .venv. The first time takes a few minutes."
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@$(PIP) install -r requirements.lock
	@touch $@

demo: install
	@rm -rf build/demo
	@$(BIN)/gridsettle demo build/demo

# The tests start many processes, which would each compile the package if none could keep bytecode.
# Some tests mostly wait on a schedule or a back-off, so two cores have room for three workers.
test: install
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 3 --dist loadgroup

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: install
	$(BIN)/python docs/generate.py
	cp prefect.yaml src/gridsettle/server/prefect.yaml

lock:
	uv pip compile pyproject.toml --extra dev --extra dask --extra postgres --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
