"""The paper's approximation algorithms, Theorems 1 to 4.

Start with `theorems`.
"""
