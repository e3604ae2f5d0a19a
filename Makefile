# Each target works alone from a fresh clone. To choose the interpreter: make setup PYTHON=/path/to/python3.13
BIN := .venv/bin
LAYERS := runtime model meshes solvers results studies cli examples
TYPING := build/typing/simmerx

.PHONY: help setup browser demo test test-oldest lint format types links docs bench clean

help:  ## list these targets
	@sed -n 's/^\([a-z]*\):.*## /\1\t/p' Makefile

setup:  ## install everything into .venv
	@PYTHON="$(PYTHON)" scripts/setup.sh

browser: setup  ## install Chromium and Playwright, for the tests of the live view
	@scripts/setup.sh --browser

demo: setup  ## solve the pan example
	$(BIN)/simmerx run examples/pan.toml

test: browser  ## run the tests on every core; ARGS goes to pytest
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --dist worksteal $(ARGS)

test-oldest: setup  ## run the tests with every dependency at its lower bound
	$(BIN)/python -m venv build/oldest
	$(BIN)/python scripts/oldest_versions.py > build/oldest/constraints.txt
	build/oldest/bin/pip install --quiet --constraint build/oldest/constraints.txt --editable . hypothesis pytest pytest-xdist
	OMP_NUM_THREADS=1 build/oldest/bin/python -m pytest --numprocesses auto --dist worksteal $(ARGS)

bench: setup  ## measure speed
	$(BIN)/python -m benchmarks $(ARGS)

lint: | $(BIN)/mypy  ## check format, style and types
	@status=0; \
	$(BIN)/ruff format --check . || status=1; \
	$(BIN)/ruff check . || status=1; \
	$(MAKE) --no-print-directory types || status=1; \
	exit $$status

format: | $(BIN)/mypy  ## format the code and sort its imports
	$(BIN)/ruff check --select I --fix .
	$(BIN)/ruff format .

docs: setup links  ## build the manual as a site, in build/site
	$(BIN)/mkdocs build

types: links | $(BIN)/mypy
	$(BIN)/mypy -p simmerx -p benchmarks

# mypy, MkDocs and editors cannot follow setuptools' package-dir, so they get the package's shape as a tree of links.
links:
	@mkdir -p $(TYPING) && find $(TYPING) -maxdepth 1 -xtype l -delete
	@for source in api/*.py api/py.typed $(LAYERS); do ln -sfn ../../../$$source $(TYPING)/$${source##*/}; done

clean:  ## remove build products and caches, but not .venv
	rm -rf build dist .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/mypy:
	@$(MAKE) --no-print-directory setup
