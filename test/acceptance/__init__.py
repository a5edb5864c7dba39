"""Tests of the public API against judges that share no code with the planner."""
