MISSION ?= examples/flight/garden.json
FLY = $(VENV)/bin/python -m turncost_planner.cli.fly $(if $(MISSION),"$(MISSION)") $(FLAGS) --picture out/flight.png

.PHONY: gazebo fly

gazebo:
	@command -v gzserver >/dev/null || test -d .gazebo/root || sh turncost_planner/sim/gazebo/unpack_gazebo.sh .gazebo

$(VENV)/.firmware: $(VENV)/.ros
	$(INSTALL) '.[firmware]'
	@touch $@

fly: setup $(if $(AUTOPILOT),$(VENV)/.firmware,gazebo)
	@$(VENV)/bin/python -c 'import rclpy' 2>/dev/null || { echo 'make fly needs rclpy: source a ROS 2 first.'; exit 1; }
	@mkdir -p out
	@$(FLY) $(if $(AUTOPILOT),--simulator "$(AUTOPILOT)")
