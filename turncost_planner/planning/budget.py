"""How a solve divides its budget. Each share is of the time that is left when its stage begins."""

# Finding legs round obstacles: the share planned for, and the share at which the search is cut off.
LEGS = 0.25
LEGS_AT_MOST = 0.375
# A large site gets its whole roadmap if that should take no more than this share of the time for legs.
ROADMAP_OF_LEGS = 0.5

# The search.
SEARCH_PRICES = 0.2
FIRST_DESCENT = 0.15
POLISH = 0.8
SEARCH_BEFORE_EXACT = 0.1

# The bound of `auto`.
BOUND_WITH_MISSES = 0.3
SMOOTHED_BOUND = 0.4
BOUND_WITH_LANDINGS = 0.3
CUTS = 0.85
CUTS_FOR_A_COVER = 0.4
# With one core the bound and the search take turns. A proof is likely only on a small mission.
BOUND_ON_ONE_CORE = 0.2
BOUND_ON_ONE_CORE_IF_SMALL = 0.5
SMALL_MISSION_HOTSPOTS = 60

# The bound of `approx` with free headings: the prices that place the sectors, and the sectors' own.
SECTOR_PRICES = 0.2
SECTOR_BOUND = 0.3

# Areas and lines: the rounds that choose the passes, and the most that one round's search may take.
SWEEP_ROUNDS = 0.85
SWEEP_ROUNDS_BEFORE_A_NAMED_SOLVER = 0.5
SWEEP_SEARCH = 0.25

# The sizes at which the LP with cuts, and branch and cut, still help, for each second left.
CUT_VERTICES_PER_SECOND = 6000
TREE_EDGES_PER_SECOND = 5000
# Where sectors have more vertices than this at a site, each counts for more.
SECTOR_VERTICES_PER_SITE = 16
# Up to this size one round of cuts is enough, since branch and cut soon does the rest exactly.
TINY_VERTICES = 100
# The exact graph of free headings is used at once up to the first size. Up to the second it is used after the sectors.
FEW_FREE_VERTICES = 300
FREE_VERTICES_PER_SECOND = 150
