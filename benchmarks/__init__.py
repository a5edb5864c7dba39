"""Measurements of the planner. README.md has the commands."""
