"""The numbers that trade the time spent on finding legs for how many are known, and how cheap they are.

They do not decide whether a leg is safe or a bound is true. `solvers/tuning.py` says how to read a tuning module.
"""

# Searching the whole roadmap from each site (finder.py)

# With up to this many sites, a search looks for the legs to all of them.
ALL_PAIRS_SITES = 1500
# With more, it reaches only as far as this many nearest sites.
NEARBY_SITES = 256
# A search that is asked for every leg, as a proof needs, still looks for all of them from up to this many sites.
MOST_SITES_TO_COMPLETE = 3000
# The search for a tour guesses the cost of a leg that is not known: the least possible cost times this factor, plus
# this many half turns. That keeps it off such a leg unless the gain is clear.
UNKNOWN_LEG_FACTOR = 1.5
UNKNOWN_LEG_HALF_TURNS = 1

# Windows: small roadmaps for single legs, on sites where the whole one is slow (tracer.py, finder.py)

# The whole roadmap is built before the first plan if it takes at most these nominal seconds. Otherwise windows serve.
QUICK_ROADMAP_SECONDS = 1.5
# A leg's first window has this many arcs. While it has no way through, the number is multiplied by the second.
WINDOW_FIRST_ARCS = 96
WINDOW_GROWTH = 3
# The whole roadmap is built instead of a window that would have this share of all arcs.
WINDOW_MOST_SHARE_OF_ARCS = 0.5
# It is also built once a tour's windows look slower than it, but not before they have taken this share of its time.
WINDOWS_ON_TRIAL = 0.15
# Each site tries this many nearest sites for a straight leg, and the second number of them for a way round.
SIGHTED_SITES = 40
TRACED_SITES = 12

# Nominal seconds of building a roadmap, which choose between the whole one and windows (windows.py)

# For any roadmap, for each arc, and for each pair of orbits that is tried for a tangent.
SECONDS_PER_ROADMAP = 5e-4
SECONDS_PER_ARC = 1e-5
SECONDS_PER_PAIR = 1e-7
# Each site glances at every orbit, and checks the way to at most so many.
SECONDS_PER_GLANCE = 1e-8
SECONDS_PER_CHECK = 1e-6
MOST_CHECKS = 500
