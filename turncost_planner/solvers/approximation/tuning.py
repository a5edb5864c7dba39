"""The numbers that decide how soon the cheapest matching is proven. `solvers/tuning.py` says how to read them.

None changes the cost of that matching. Reduced costs are in typical edges (`solvers/scale.py`).
"""

# The matching's linear program (matching.py)

# It starts with up to this many edges at each vertex, of those below this reduced cost.
FIRST_EDGES_PER_VERTEX = 6
FIRST_EDGES_WITHIN = 2
# A round that prices every edge adds at most this many at each vertex.
NEW_EDGES_PER_VERTEX = 3
# While odd sets are still found, only the first few rounds price every edge, and after them one round in so many.
FIRST_PRICED_ROUNDS = 2
PRICE_EVERY = 8
# Odd sets are added for at most this many rounds. The blossom algorithm settles what is still fractional after them.
CUT_ROUNDS = 60
# They are sought among the parts that are held together by edges used more than each of these values.
ODD_SET_THRESHOLDS = (1e-6, 0.2, 0.3, 0.4)
# One call of the kernel prices this many vertices, which must be even. The deadline is checked between calls.
VERTICES_PER_CALL = 128

# The blossom algorithm (matching.py)

# It first gets the edges up to this reduced cost. Until that limit covers the gap, it is multiplied by the second.
LIKELY_EDGE = 0.2
LIMIT_GROWTH = 3
