PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
QUICK_TESTS := $(addprefix tests/,dates curves credit rates dependence single_name book tables)

.PHONY: run test quick lint warm floors bench openapi release clients

run: $(VENV)/.runtime
	$(BIN)/credit-pricing serve

test: lint warm
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# For use while working: under a minute once the kernels are compiled. ONLY names other tests.
quick: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/pytest --quiet --numprocesses auto --maxprocesses 4 $(or $(ONLY),$(QUICK_TESTS))

# Compiles the kernels once, not in each test process.
warm: $(VENV)/.development
	$(BIN)/python -m app.lanes.warm_up

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests on the oldest release that pyproject.toml allows of each dependency. Those that are left out check the
# committed OpenAPI document, which follows the pinned releases, or need tools that ask for newer ones.
FLOORS := .venv-floors
NOT_ON_FLOORS := clients workbench service/test_compatibility.py service/test_deployment.py service/test_openapi.py \
	service/test_schemathesis.py
floors: export NUMBA_CACHE_DIR = $(abspath $(FLOORS))/kernels
floors:
	$(PYTHON) -m venv $(FLOORS)
	$(PYTHON) tests/floors.py > $(FLOORS)/floors.txt
	$(FLOORS)/bin/pip install --quiet --requirement $(FLOORS)/floors.txt --editable . \
		httpx hypothesis pandas psutil pytest pytest-xdist QuantLib
	$(FLOORS)/bin/python -m app.lanes.warm_up
	$(FLOORS)/bin/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(NOT_ON_FLOORS:%=--ignore tests/%) \
		-W ignore::DeprecationWarning -W ignore::PendingDeprecationWarning $(ONLY)

bench: warm
	$(BIN)/python -m benchmarks $(ONLY)

openapi: $(VENV)/.runtime
	$(BIN)/python -m app.http.openapi > openapi/openapi.json

# Only for a release: from then on, the tests refuse any change that would break a program written against it.
release: openapi
	cp openapi/openapi.json openapi/released.json
	$(BIN)/python -m tests.library.interface > tests/library/released.txt

clients: $(VENV)/.development
	PATH="$(abspath $(BIN)):$$PATH" openapi/clients/generate build/clients $(LANGUAGES)

$(VENV)/.runtime: pyproject.toml requirements.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint requirements.txt --editable .
	touch $@

$(VENV)/.development: $(VENV)/.runtime deploy/requirements-cluster.txt
	$(BIN)/pip install --quiet --constraint requirements.txt --constraint deploy/requirements-cluster.txt --editable ".[dev]"
	touch $@
