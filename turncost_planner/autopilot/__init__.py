"""How PX4 and ArduCopter fly waypoints, and the waypoints that make them fly a route as it was planned.

Start with `flight`, which builds and checks one flight. `fitting` moves its waypoints until the modelled track keeps
clear, and `items` and `payload` turn them into MAVLink. `ardupilot` and `px4` are the models,
and `kinds` has what else differs between the two.
"""
