PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# A sourced ROS 2 is used as it is. Otherwise ROS comes as wheels; the two must never be mixed.
ifdef AMENT_PREFIX_PATH
VENV_FLAGS := --system-site-packages
EXTRAS :=
else
EXTRAS := ros,
endif
READY := $(VENV)/ready-$(if $(EXTRAS),wheels,sourced)
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test test-all test-slow lint test-jazzy test-gazebo test-promises test-fleets bench papers reference

demo: $(READY)
	$(BIN)/distopt run rendezvous

test: $(VENV)/dev
	$(BIN)/pytest -q -n 3 --dist worksteal -m 'not (slow or long or alone)'

test-all: test test-slow
	$(BIN)/pytest -q -n 3 --dist worksteal -m 'long and not alone'

test-slow: $(VENV)/dev
	$(BIN)/pytest -q -n 3 --dist worksteal -m 'slow and not (long or alone)'
	$(BIN)/pytest -q -m alone

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy distopt_ros
	$(BIN)/lint-imports --no-cache

# The ROS tests again, on the Jazzy wheels, in an environment of their own.
JAZZY := rclpy==7.1.6 rmw-fastrtps-cpp std-msgs std-srvs geometry-msgs nav-msgs diagnostic-msgs \
	visualization-msgs action-msgs
test-jazzy: $(VENV)-jazzy/ready
	env -u LD_LIBRARY_PATH $(VENV)-jazzy/bin/pytest -q -n 3 --dist worksteal -m 'not alone' test/ros

$(VENV)-jazzy/ready: setup.py
	$(PYTHON) -m venv --clear $(VENV)-jazzy
	touch $(VENV)-jazzy/COLCON_IGNORE
	$(VENV)-jazzy/bin/pip install -q -e '.[test]' pytest-xdist $(addprefix ros-jazzy-,$(JAZZY))
	touch $@

test-gazebo: $(VENV)/dev
	test/gazebo/run $(BIN)/pytest

COUNT ?= 20000
test-promises: $(VENV)/dev
	PYTHONPATH=test/helpers:$$PYTHONPATH $(BIN)/python -m promises $(COUNT) $(FIRST)

FLEETS := PYTHONPATH=test/helpers:$$PYTHONPATH $(BIN)/python -m fleet_trials
test-fleets: $(VENV)/dev
	$(FLEETS) door 20 $(FIRST)
	$(FLEETS) ranges 200 $(FIRST)
	$(FLEETS) shapes 200 $(FIRST)
	$(FLEETS) rooms 500 $(FIRST)
	$(FLEETS) headings 240 $(FIRST)
	$(FLEETS) carried 250 $(FIRST)

bench: $(READY)
	$(BIN)/pip install -q -e '.[$(EXTRAS)bench]'
	PYTHONPATH=test/helpers:$$PYTHONPATH $(BIN)/python benchmarks/run.py $(ONLY)

papers: $(READY)
	$(BIN)/python experiments/run.py
	$(BIN)/python experiments/diameter.py
	$(BIN)/python experiments/pictures.py

reference: $(READY)
	$(BIN)/python docs/generate.py

$(READY): setup.py
	$(PYTHON) -m venv --clear $(VENV_FLAGS) $(VENV)
	touch $(VENV)/COLCON_IGNORE
	$(BIN)/pip install -q -e '.$(if $(EXTRAS),[ros])'
	touch $@

$(VENV)/dev: $(READY)
	$(BIN)/pip install -q -e '.[$(EXTRAS)test,dev]'
	touch $@
