MISSION ?= examples/flight/garden.json

.PHONY: gazebo fly

gazebo:
	@command -v gzserver >/dev/null || test -d .gazebo/root || sh turncost_planner/sim/unpack_gazebo.sh .gazebo

fly: setup gazebo
	@mkdir -p out
	@$(VENV)/bin/python -m turncost_planner.sim.fly "$(MISSION)" out/flight.png
