"""What a map shows, as plain shapes and colours. Pictures and HTML pages both draw it.

Start with `layers.py`. `site.py` and `routes.py` fill a scene, and `label_placing.py` keeps its labels apart.
"""
