# Each target sets up .venv first, so it works alone on a machine with Python 3.11 or newer.
PYTHON ?= python3
BIN := .venv/bin
KERNEL := $(wildcard dispatcher/*/*.pxd)
INSTALL_INPUTS := pyproject.toml setup.py $(KERNEL) $(KERNEL:.pxd=.py)

.PHONY: demo test lint bench clean

demo: .venv/.core
	$(BIN)/dispatcher --version
	$(BIN)/dispatcher compile configs/underwater.yaml
	@mkdir -p traces && rm -f traces/demo.jsonl && echo
	$(BIN)/dispatcher run configs/underwater.yaml --scenarios configs/underwater.scenarios.jsonl --speed 240 --trace traces/demo.jsonl
	$(BIN)/dispatcher trace report traces/demo.jsonl -o traces/demo.html

test: .venv/.dev
	$(BIN)/pytest

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.dev
	$(BIN)/python -m compileall -q dispatcher sim
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv build traces *.egg-info dispatcher/*/*.so

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: $(INSTALL_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.dev: $(INSTALL_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.core
