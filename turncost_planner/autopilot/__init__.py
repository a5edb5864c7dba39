"""How PX4 and ArduCopter fly waypoints, and the waypoints that make them fly a route as it was planned.

Start with `flight`, which builds and checks one flight. `fitting` moves its waypoints until the modelled track keeps
clear and dry, and `items` turns them into MAVLink. `payload` has the commands that switch a sprayer, `leases` times
them, and `parameters` lists what the pilot must set. `ardupilot` and `px4` are the models, and `kinds` has what else
differs between the two.
"""
