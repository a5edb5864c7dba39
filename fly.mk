MISSION ?= examples/flight/garden.json
FLY = $(VENV)/bin/python -m turncost_planner.cli.fly $(if $(MISSION),"$(MISSION)") $(FLAGS) --picture out/flight.png

TURNCOST_GAZEBO ?= .gazebo
STEPPER = turncost_planner/sim/gazebo/stepper

.PHONY: gazebo fly test-gazebo

gazebo: $(TURNCOST_GAZEBO)/stepper

$(TURNCOST_GAZEBO)/stepper: $(STEPPER)/stepper.cpp $(STEPPER)/CMakeLists.txt
	@sh $(STEPPER)/install.sh "$(TURNCOST_GAZEBO)"

test-gazebo: gazebo setup $(VENV)/.tools
	$(PYTEST) test/sim/gazebo $(PYTEST_ARGS)

$(VENV)/.firmware: $(VENV)/.ros
	$(INSTALL) '.[firmware]'
	@touch $@

fly: $(if $(AUTOPILOT),$(VENV)/.firmware,gazebo) setup
	@$(VENV)/bin/python -c 'import rclpy' 2>/dev/null || { echo 'make fly needs rclpy: source a ROS 2 first.'; exit 1; }
	@mkdir -p out
	@$(FLY) $(if $(AUTOPILOT),--simulator "$(AUTOPILOT)")
