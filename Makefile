PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: test slow-test demo lint docs browser-test arviz-test paper benchmarks peers pins

test: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal -m "not slow and not browser"

slow-test: $(READY)
	$(BIN)/pytest -n 2 --dist worksteal -m slow

demo: $(READY)
	$(BIN)/python examples/outbreak.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/mkdocs build --strict

# Needs chromium on PATH, or its path in $CHROMIUM.
browser-test: $(READY)
	$(BIN)/pytest -m browser

# ArviZ 1 needs Python 3.12 or later.
arviz-test:
	$(PYTHON) -m venv build/arviz
	build/arviz/bin/pip install --quiet --editable . "arviz>=1" hypothesis pytest
	build/arviz/bin/pytest tests/storage/test_arviz.py

paper: $(READY)
	$(BIN)/python -m paper

benchmarks: $(READY)
	for name in sampler classifiers infer_cost check_cost parallel cluster reading large; do $(BIN)/python -m benchmarks.$$name || exit; done

peers: $(READY)
	$(BIN)/python -m benchmarks.peers

pins: $(READY)
	$(BIN)/pip freeze --exclude-editable > requirements-dev.txt

$(READY): pyproject.toml requirements-dev.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements-dev.txt --editable ".[dev]"
	touch $@
