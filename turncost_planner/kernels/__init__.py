"""What all compiled code shares: its decorators, angles, random numbers and the table of legs.

Start with `compiling`.
"""
