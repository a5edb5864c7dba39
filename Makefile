VENV ?= .venv
SYSTEM_PYTHON ?= python3
PYTHON = $(VENV)/bin/python
INSTALL = $(PYTHON) -m pip install --quiet --disable-pip-version-check --editable
# Each file of tests stays in one process, since Gazebo's ports are fixed. A firmware's simulator needs an idle core.
TEST_PROCESSES ?= $(if $(TURNCOST_AUTOPILOTS),1,2)
HAS_ROS = -c 'import rclpy' 2>/dev/null

.PHONY: help setup demo lint test floors

help:
	@echo 'make demo    plan the example village through the ROS 2 node and draw it'
	@echo 'make test    run ruff, mypy, import-linter and pytest'
	@echo 'make floors  run pytest on the oldest library versions that setup.py allows'
	@echo 'make setup   only install into $(VENV) and compile the kernels'
	@echo 'make fly     fly an example in Gazebo Classic, which `make gazebo` installs'
	@echo 'make fly AUTOPILOT=path/to/arducopter   fly it on that firmware, or on px4'

# A sourced ROS needs the system's Python packages.
$(VENV)/pyvenv.cfg:
	@echo 'Creating $(VENV) and installing into it.'
	@$(SYSTEM_PYTHON) -m venv $$($(SYSTEM_PYTHON) $(HAS_ROS) && echo --system-site-packages) $(VENV) \
		|| { rm -f $@; exit 1; }

# numba cannot be imported beside an older coverage, which Ubuntu 24.04's system packages have.
$(VENV)/.installed: setup.py setup.cfg | $(VENV)/pyvenv.cfg
	$(INSTALL) '.[gis]' $$(grep -q 'system-site-packages = true' $(VENV)/pyvenv.cfg && echo 'coverage>=7.6.1')
	@$(PYTHON) $(HAS_ROS) || $(INSTALL) '.[ros]' \
		|| echo 'No rclpy can be installed here. The library and the command line work without it.'
	@touch $@

$(VENV)/.compiled: $(VENV)/.installed $(shell find turncost_planner -name '*.py')
	@echo 'Compiling the kernels. The first time takes a few minutes.'
	@$(PYTHON) -c 'import turncost_planner; turncost_planner.warm_up()'
	@touch $@

$(VENV)/.tools: $(VENV)/.installed
	$(INSTALL) '.[dev]'
	@touch $@

setup: $(VENV)/.compiled

demo: setup
	@$(PYTHON) -m turncost_planner.cli.demo examples/village_pond.json out/village.png

lint: $(VENV)/.tools
	$(PYTHON) -m ruff check .
	$(PYTHON) -m ruff format --check .
	$(PYTHON) -m mypy
	$(VENV)/bin/lint-imports --no-cache

# A sourced ROS brings pytest plugins that were written for its own, older pytest.
test: lint setup
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(PYTHON) -m pytest -p xdist.plugin -n $(TEST_PROCESSES) --dist loadfile $(PYTEST_ARGS)

# It needs a SYSTEM_PYTHON that those versions were built for, such as 3.10.
floors:
	$(SYSTEM_PYTHON) -m venv out/floors
	out/floors/bin/pip install --quiet --editable '.[test,ros]' \
		$$(grep -v '"peers"' setup.py | grep -oE '[a-z]+>=[0-9.]+' | sed 's/>=/==/')
	NUMBA_CACHE_DIR=$(CURDIR)/out/floors/kernels PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 out/floors/bin/python -m pytest $(PYTEST_ARGS)

include fly.mk
