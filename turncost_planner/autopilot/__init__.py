"""How PX4 and ArduCopter fly waypoints, and the waypoints that make them fly a route safely.

Start with `fitting`, which moves waypoints until the modelled track is safe, then `items`. `ardupilot` and `px4` are
the models, and `kinds` has what else differs between the two.
"""
