"""Bounds, searches and integer programs on the pose graph. They see costs and indices, never shapes.

Start with `pose_graph`. The modules here serve every solver; each folder is one family of them.
"""
