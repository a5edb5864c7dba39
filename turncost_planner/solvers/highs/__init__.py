"""HiGHS, run in a child process that can be killed when it is late.

Start with `linear`. `process` is the parent's side, and `worker` and `calls` are the child's.
"""
