# Each target sets up .venv first, with the tested versions of constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
# nbval runs a notebook's cells in one kernel, so a file must stay on one worker. Files keep their
# order, since those with few tests are the slowest, and would otherwise come last.
PARALLEL := --numprocesses auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

.PHONY: setup book tables test lint refresh oldest conda stress mutants benchmarks

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or sys.exit('maintlib needs Python 3.11 or later. Try: make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[test,cluster]"
	@touch $@

book: $(READY)
	$(BIN)/maintlib book

tables: $(READY)
	$(BIN)/python -m pytest book $(PARALLEL) --quiet --tb=no

test: $(READY)
	$(BIN)/python -m pytest $(PARALLEL)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

oldest: $(READY)
	bash .ci/oldest

# Creates environment.yml afresh, with micromamba, and builds and tests in it.
conda:
	rm -rf .conda
	micromamba create --yes --quiet --prefix ./.conda --file environment.yml
	micromamba run --prefix ./.conda jupyter lab --version
	micromamba run --prefix ./.conda maintlib book
	micromamba run --prefix ./.conda python -m pytest $(PARALLEL)

refresh: $(READY)
	$(BIN)/python -m maintlib.runner.refresh $(CHAPTER)

stress: $(READY)
	$(BIN)/python -m benchmarks.stress $(CHAPTER)

mutants: $(READY)
	$(BIN)/python -m benchmarks.mutants $(CHAPTER)

benchmarks: $(READY)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[peers]"
	$(BIN)/python -m benchmarks
