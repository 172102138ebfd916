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

.PHONY: demo-gazebo gazebo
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

# Beside the wheels, Gazebo comes from conda-forge. A sourced ROS 2 has its own, with ros_gz.
GAZEBO ?= .gazebo
GAZEBO_PACKAGES ?= gz-sim=10 gz-transport-python
CONDA ?= $(firstword $(foreach tool,micromamba mamba conda,$(shell command -v $(tool))))
GAZEBO_READY := $(if $(EXTRAS),$(GAZEBO)/bin/gz)
WITH_GAZEBO := $(if $(EXTRAS),PATH="$(abspath $(GAZEBO))/bin:$$PATH")

demo-gazebo: $(GAZEBO_READY) $(READY)
	$(WITH_GAZEBO) $(BIN)/distopt run mission --gazebo $(if $(DISPLAY),,--headless)

test-gazebo: $(GAZEBO_READY) $(VENV)/dev
	$(WITH_GAZEBO) $(BIN)/pytest -q test/gazebo/$(ONLY)

gazebo: $(GAZEBO_READY)

# Its Python bindings have to be for the version that runs the nodes.
$(GAZEBO)/bin/gz:
	@test -n "$(CONDA)" || { echo "Gazebo is installed with micromamba, mamba or conda, and none" \
		"is on PATH. Get micromamba as https://mamba.readthedocs.io describes under" \
		"Installation, and run this again." >&2; exit 2; }
	$(CONDA) create -q -y -p $(abspath $(GAZEBO)) --override-channels -c conda-forge $(GAZEBO_PACKAGES) \
		python=$$($(PYTHON) -c 'import sys; print("%d.%d" % sys.version_info[:2])')
	touch $(GAZEBO)/COLCON_IGNORE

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
	$(FLEETS) feedback 100 $(FIRST)

bench: $(READY)
	$(BIN)/pip install -q -e '.[$(EXTRAS)bench]'
	PYTHONPATH=test/helpers:$$PYTHONPATH $(BIN)/python benchmarks/run.py $(ONLY)

papers: $(READY)
	$(BIN)/python experiments/run.py
	$(BIN)/python experiments/diameter.py
	$(BIN)/python experiments/laws.py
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
