VENV ?= .venv
SYSTEM_PYTHON ?= python3
PYTHON = $(VENV)/bin/python
INSTALL = $(PYTHON) -m pip install --quiet --disable-pip-version-check --editable
# Three processes keep two cores busy, since the nodes' tests mostly wait. A firmware's simulator needs an idle core.
TEST_PROCESSES ?= $(if $(TURNCOST_AUTOPILOTS),1,3)
# A sourced ROS brings pytest plugins that were written for its own, older pytest. Each file of tests stays in one
# process, since the simulators' ports are fixed, and the files start in the order that test/conftest.py gives them.
PYTEST = PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(PYTHON) -m pytest -p xdist.plugin -n $(TEST_PROCESSES) \
	--dist loadfile --no-loadscope-reorder
HAS_ROS = -c 'import rclpy' 2>/dev/null

.PHONY: help setup demo lint quick test test-stack floors

help:
	@echo 'make demo    plan the example village through the ROS 2 node and draw it'
	@echo 'make lint    run ruff, mypy and import-linter'
	@echo 'make quick   run the linters and the tests that matter most'
	@echo 'make test    run the linters and all tests'
	@echo 'make test-stack AUTOPILOT=path/to/arducopter   test with `ros2 launch`, MAVROS and that firmware'
	@echo 'make floors  run pytest on the oldest library versions that setup.py allows'
	@echo 'make setup   only install into $(VENV) and compile the kernels'
	@echo 'make fly     fly an example in Gazebo Harmonic, which `make gazebo` installs'
	@echo 'make fly AUTOPILOT=path/to/arducopter   fly it on that firmware, or on px4'
	@echo 'make test-gazebo   fly the Gazebo tests, mishaps included'

# A sourced ROS needs the system's Python packages.
$(VENV)/pyvenv.cfg:
	@echo 'Creating $(VENV) and installing into it.'
	@$(SYSTEM_PYTHON) -m venv $$($(SYSTEM_PYTHON) $(HAS_ROS) && echo --system-site-packages) $(VENV) \
		|| { rm -f $@; exit 1; }

# Among the system's packages, numba cannot be imported beside Ubuntu's old coverage, and numpy must keep the major
# version that those packages and ROS's messages were built against.
BESIDE_SYSTEM = echo 'coverage>=7.6.1' && $(PYTHON) -c 'import numpy; print(f"numpy<{int(numpy.__version__[0]) + 1}")'
$(VENV)/.installed: setup.py setup.cfg | $(VENV)/pyvenv.cfg
	$(INSTALL) '.[gis,logs,terrain]' $$(grep -q 'system-site-packages = true' $(VENV)/pyvenv.cfg && $(BESIDE_SYSTEM))
	@touch $@

# The kernels need neither ROS nor the tools, so with --jobs they compile while those are installed.
$(VENV)/.ros: $(VENV)/.installed
	@$(PYTHON) $(HAS_ROS) || $(INSTALL) '.[ros]' \
		|| echo 'No rclpy can be installed here. The library and the command line work without it.'
	@touch $@

$(VENV)/.compiled: $(VENV)/.installed $(shell find turncost_planner -name '*.py')
	@echo 'Compiling the kernels. The first time takes about a minute on two cores.'
	@$(PYTHON) -c 'import turncost_planner; turncost_planner.warm_up()'
	@touch $@

# After ROS, since two runs of pip must not change one environment at once.
$(VENV)/.tools: $(VENV)/.ros
	$(INSTALL) '.[dev]'
	@touch $@

setup: $(VENV)/.compiled $(VENV)/.ros

demo: setup
	@$(PYTHON) -m turncost_planner.cli.demo examples/village_pond.json out/village.png

lint: $(VENV)/.tools
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	$(VENV)/bin/lint-imports --no-cache

quick: lint setup
	$(PYTEST) -m quick $(PYTEST_ARGS)

test: lint setup
	$(PYTEST) $(PYTEST_ARGS)

test-stack: TEST_PROCESSES = 1
test-stack: setup $(VENV)/.tools
	TURNCOST_AUTOPILOTS="$(AUTOPILOT)" $(PYTEST) test/ros/test_launch.py test/ros/nodes/test_mavros.py \
		test/sim/firmware/test_payload_node_on_firmware.py test/sim/firmware/test_real_mavros.py $(PYTEST_ARGS)

# It needs a SYSTEM_PYTHON that those versions were built for, such as 3.10.
floors:
	$(SYSTEM_PYTHON) -m venv out/floors
	out/floors/bin/pip install --quiet --editable '.[test,ros]' \
		$$(grep -vE '"(peers|dev)"' setup.py | grep -oE '[a-z0-9]+>=[0-9.]+' | sed 's/>=/==/')
	NUMBA_CACHE_DIR=$(CURDIR)/out/floors/kernels PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 out/floors/bin/python -m pytest $(PYTEST_ARGS)

include fly.mk
