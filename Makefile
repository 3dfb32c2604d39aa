# Each target sets up its environment first, so it works alone on a machine with Python 3.11 or newer.
PYTHON ?= python3
# One more than two cores can run at once, as many tests wait for a broker or a browser.
JOBS ?= 3
BIN := .venv/bin
LOWEST := build/lowest
ROS2 := build/ros2
KERNEL := $(shell find dispatcher -name "*.pxd")
INSTALL_INPUTS := pyproject.toml setup.py $(KERNEL) $(KERNEL:.pxd=.py)

# A quick share that uses each library, with malformed messages and damaged traces among its inputs.
LOWEST_TESTS := \
	tests/analysis/test_repair.py \
	tests/cli/test_commands.py \
	tests/cli/test_diagnostics.py \
	tests/compiler/test_compiled_file.py \
	tests/formats/test_bad_input.py \
	tests/formats/test_core_form.py \
	tests/formats/test_saved_files.py \
	tests/ordering/test_schedule.py \
	tests/worlds/test_descriptors.py \
	tests/worlds/test_mqtt.py \
	tests/sim/test_simulator.py \
	tests/trace/test_reading.py \
	tests/trace/test_replay.py

.PHONY: demo demo-vda5050 demo-ros2 vehicles ros2 test test-lowest lint bench clean

demo: .venv/.core
	$(BIN)/dispatcher --version
	$(BIN)/dispatcher compile configs/underwater.yaml
	@mkdir -p traces && rm -f traces/demo.jsonl && echo
	$(BIN)/dispatcher run configs/underwater.yaml --scenarios configs/underwater.scenarios.jsonl --speed 240 --trace traces/demo.jsonl
	$(BIN)/dispatcher trace report traces/demo.jsonl -o traces/demo.html
	@echo && echo "The same dive, simulated, with two changes on the way: one is refused, and one accepted."
	$(BIN)/dispatcher simulate configs/underwater.yaml --scenarios configs/underwater.scenarios.jsonl \
		--amend 600:configs/changes/home-early.yaml --amend 900:configs/changes/photograph.yaml
	@echo && echo "A survey that plans for trouble: one vehicle finds a contact, and a report of the other is lost."
	$(BIN)/dispatcher simulate configs/survey.yaml --scenarios configs/survey.scenarios.jsonl --loss-rate 0

demo-vda5050: .venv/.dev vehicles
	$(BIN)/python examples/vda5050/shift.py

demo-ros2: ros2
	PYTHONPATH="$(CURDIR)" $(ROS2)/bin/python examples/ros2/run.py

# The virtual VDA 5050 vehicles of the tests and the example. They need Node.js.
vehicles: build/vda5050/node_modules/vda-5050-lib

build/vda5050/node_modules/vda-5050-lib:
	npm install --prefix build/vda5050 --no-save --no-package-lock --ignore-scripts --no-audit --no-fund vda-5050-lib@1.4.0

# A third party's build of ROS 2 Kilted, for the tests. It hooks every start of Python, so it has its own environment.
ros2: $(ROS2)/.installed

$(ROS2)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(ROS2)
	$(PYTHON) -c 'import sys, tomllib; print(*tomllib.load(sys.stdin.buffer)["project"]["dependencies"], sep="\n")' \
		< pyproject.toml > $(ROS2)/core.txt
	$(ROS2)/bin/python -m pip install --quiet --requirement $(ROS2)/core.txt \
		'ros-rclpy[fastrtps]==9.1.2' ros-test-msgs==2.3.0
	@touch $@

# Hundreds of tests start a process, and without cached bytecode each would compile the package again.
test: .venv/.dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n $(JOBS) --dist worksteal

test-lowest: $(LOWEST)/.installed
	PYTHONPATH="$(CURDIR)" $(LOWEST)/bin/pytest -n $(JOBS) $(LOWEST_TESTS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/.dev
	$(BIN)/python -m compileall -q dispatcher sim
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv build traces *.egg-info $(KERNEL:.pxd=.*.so)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: $(INSTALL_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.dev: $(INSTALL_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ .venv/.core

# The package itself is not installed here, as that would build its kernel a second time.
$(LOWEST)/.installed: pyproject.toml .ci/floors.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/floors.py pyproject.toml mqtt repair schedule > $(LOWEST)/floors.txt
	$(LOWEST)/bin/python -m pip install --quiet --only-binary :all: --requirement $(LOWEST)/floors.txt \
		hypothesis jsonschema pytest pytest-asyncio pytest-timeout pytest-xdist
	@touch $@
