"""What all compiled code shares: its decorators and cache, angles, random numbers and the table of legs.

Start with `compiling`.
"""
