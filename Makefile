PYTHON ?= python3
BIN := .venv/bin

.PHONY: run serve test lint bench

run: .venv/installed
	$(BIN)/epiloom forecast demo --out out

serve: .venv/installed
	$(BIN)/epiloom serve

test: .venv/installed-dev
	$(BIN)/pytest -n auto --dist loadgroup

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed .venv-peers/installed
	for name in network compartments calibration forecasting holt_winters commuter venues plans cluster web; do \
	  PEER_PYTHON=$(CURDIR)/.venv-peers/bin/python $(BIN)/python benchmarks/$$name.py || exit; \
	done

.venv-peers/installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet -r benchmarks/peers.txt
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@ .venv/installed
