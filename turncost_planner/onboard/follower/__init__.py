"""The control law that flies a path.

Start with `law`, then `trajectory`.
"""
