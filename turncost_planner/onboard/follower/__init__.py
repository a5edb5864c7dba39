"""The control law that flies a path.

Start with `law`, then `trajectory`. `payload_gate` says when the payload may be on.
"""
