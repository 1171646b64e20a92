# Each target sets up what it needs in $(VENV). Example: make test ARGS="-k calendars"
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# The kernels are compiled before the tests, or each worker would compile them for itself.
COMPILE := $(BIN)/python -c "from replan_solver.methods import METHODS, load_method; [load_method(it, print) for it in METHODS]"

.PHONY: demo test test-checked lint format

demo: $(VENV)/.run
	$(BIN)/replan demo --duration 60 $(ARGS)

test: $(VENV)/.dev
	$(COMPILE)
	$(BIN)/pytest -n 2 $(ARGS)

# The tests that drive the kernels, on a build in which an index out of range raises.
test-checked: export NUMBA_BOUNDSCHECK = 1
test-checked: $(VENV)/.dev
	$(COMPILE)
	$(BIN)/pytest -n 2 $(addprefix tests/solver/,kernels search incremental pareto methods test_solving.py) $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

$(BIN)/pip:
	@$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('replan needs Python 3.11 or later; try make PYTHON=python3.12')"
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing replan into $(VENV); the first time takes a minute or two."
	$(INSTALL) -e .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing replan and its development tools into $(VENV); the first time takes a minute or two."
	$(INSTALL) -e ".[dev]"
	@touch $(VENV)/.run $@
