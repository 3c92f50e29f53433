# Each target sets up .venv first, with the tested versions of constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: setup book test lint refresh stress mutants benchmarks

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('maintlib needs Python 3.11 or later. Try: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[test,cluster]"
	@touch $@

book: $(READY)
	$(BIN)/maintlib book

# nbval runs a notebook's cells in one kernel, so a file must stay on one worker.
test: $(READY)
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

refresh: $(READY)
	$(BIN)/python -m maintlib.runner.refresh $(CHAPTER)

stress: $(READY)
	$(BIN)/python -m benchmarks.stress $(CHAPTER)

mutants: $(READY)
	$(BIN)/python -m benchmarks.mutants $(CHAPTER)

benchmarks: $(READY)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[peers]"
	$(BIN)/python -m benchmarks
