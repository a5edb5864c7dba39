"""From the logs of flights to the record of what was treated, and to the mission that is left.

Start with `audit`. `log` is what the readers in `formats/read/logs/` give it, and `record` is what it returns.
"""
