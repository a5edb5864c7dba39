MISSION ?= examples/flight/garden.json

.PHONY: gazebo fly

gazebo:
	@command -v gzserver >/dev/null || test -d .gazebo/root || sh turncost_planner/sim/gazebo/unpack_gazebo.sh .gazebo

fly: setup gazebo
	@$(VENV)/bin/python -c 'import rclpy' 2>/dev/null || { echo 'make fly needs rclpy: source a ROS 2 first.'; exit 1; }
	@mkdir -p out
	@$(VENV)/bin/python -m turncost_planner.sim.fly "$(MISSION)" out/flight.png
