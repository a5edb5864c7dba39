"""Free space, the cheapest legs through it, and the collision check that every plan must pass.

Start with `free_space`, then `placement` and `legs`. `collision` checks their legs by methods of its own.
"""
