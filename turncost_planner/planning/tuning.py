"""The tuning of a solve, stage by stage. None of it can make a plan or a bound false: it trades time for quality.

A share of the budget is a share of the time that is left when its stage begins. The numbers within a solver are in
the `tuning` module of its family, and those for laying passes are in `sweeping.tuning`.
"""

# Turning a solution into poses

# The most radians that one corner turns on an arc round an obstacle, coarsest first. Few corners are quick to fly,
# so finer steps are taken only when a proof or the range needs the shorter way.
ARC_STEPS = (0.8, 0.4, 0.2, 0.1, 0.05, 0.0125)

# Fitting sorties

# Straight legs round an arc are a little longer than the arc, so the search keeps this share of the range back.
RANGE_KEPT_FOR_ARCS = 2e-5
# A route that uses this share of a limit says what the search's limit should be. A short one would mislead.
NEARLY_FULL = 0.8
# The search's limit is set to this share of what such routes say, so that most of its next solutions fit.
LIMIT_CAUTION = 0.995
# A site is far if a route to it alone drains this share of the battery. That route is then flown and measured.
FAR_SHARE = 0.6
# Where the sorties may not suffice, passes count as missed by their length, in this many steps.
WEIGHT_OF_LONGEST_PASS = 20

# Stage "first plan"

# A split into sorties may use legs whose cost was a guess, and is then made again with what it has shown.
SPLIT_TRIES = 6

# Stage "legs"

# The share planned for finding legs round obstacles, and the share at which that is cut off.
LEGS = 0.25
LEGS_AT_MOST = 0.375
# A large site gets its whole roadmap if that should take no more than this share of the time for legs.
ROADMAP_OF_LEGS = 0.5
# This many labels reach a site's near neighbours, which most legs of a good tour join.
NEAR_LABELS = 1500
# The counted work of one label.
WORK_PER_LABEL = 2e-7

# Stages "prices", "descent" and "search"

# The share for the prices by which the annealers choose their moves.
SEARCH_PRICES = 0.2
# The first descent is there to have a good plan early, so it gets a small share and few steps for each hotspot.
FIRST_DESCENT = 0.15
DESCENT_STEPS_PER_HOTSPOT = 1000
# It overruns its share to make this many. With a fifth of them, a tour of thousands of hotspots costs a tenth more.
LEAST_DESCENT_STEPS_PER_HOTSPOT = 40
# Passes that mostly follow each other well are settled in as many steps as this many descents.
SETTLING_DESCENTS = 2
# `exact` searches first, since a better tour rules out more edges. Up to this many hotspots the descent is enough.
FEW_HOTSPOTS = 40
SEARCH_BEFORE_EXACT = 0.1
# A proof's time grows about as the cube of the size, and so do the seconds that a better tour is worth.
SEARCH_SECONDS_BEFORE_EXACT_AT_100 = 0.5

# Stage "quick bound"

# The shares for the bound on plans that miss hotspots, for the plain bound, and for the one that counts landings.
BOUND_WITH_MISSES = 0.3
SMOOTHED_BOUND = 0.4
BOUND_WITH_LANDINGS = 0.3
# Penalties to try for a missed hotspot, as multiples of what a visit costs on average. Any gives a true bound.
MISS_PENALTIES = (0.7, 1.0, 0.5, 1.5)
# With one core the bound and the search take turns. The bound gets up to half, as it does with two cores.
BOUND_ON_ONE_CORE = 0.5
# `approx` with free headings: the shares for the prices that place the sectors, and for the sectors' own.
SECTOR_PRICES = 0.2
SECTOR_BOUND = 0.3
# Free headings are bounded on their exact graph at once up to this many vertices. A larger graph starts with sectors,
# which give more for the time, and is used after them if it has no more than this many for each second left.
FEW_FREE_VERTICES = 300
FREE_VERTICES_PER_SECOND = 150

# Stage "cuts"

# The share for a tour, whose search goes on beside the cuts, and for a cover, whose plans come from what follows them.
CUTS = 0.85
CUTS_FOR_A_COVER = 0.4
# With a range, this share of that comes before any capacity cut, and gives the prices that those are drawn from.
CUTS_BEFORE_CAPACITY = 0.12
# Cuts are tried on this many vertices for each second left. On more, the third round would not finish, and it is the
# first to raise the bound much. Sectors get them on fewer, since their search needs the time more.
CUT_VERTICES_PER_SECOND = 30_000
CUT_SECTOR_VERTICES_PER_SECOND = 6000
# Edges grow as the square of a site's vertices, so where sectors have more than this at a site, each counts for more.
SECTOR_VERTICES_PER_SITE = 16
# Up to this size one round of cuts is enough, since branch and cut soon does the rest exactly.
TINY_VERTICES = 100

# Stage "rounding"

# Within this share, the LP's solution is rounded to a tour up to so many times. Each is annealed for this part of a
# descent's steps, and crossed with the best plan, which gains more than one long round does.
POLISH = 0.9
ROUNDINGS = 10
POLISH_DESCENTS = 0.4

# Stage "branch and cut"

# It is begun if no more than this many edges, for each second left, could be in a better solution.
TREE_EDGES_PER_SECOND = 12_000

# Stage "new passes"

# The share for the rounds that choose passes. A solver that the user names gets more time for the last order.
SWEEP_ROUNDS = 0.85
SWEEP_ROUNDS_BEFORE_A_NAMED_SOLVER = 0.5
# A first plan through at least so many tracts gets this much counted work for its order, unless the site has more
# passes and hotspots, or more walls, than this.
FIRST_SEARCH_TRACTS, FIRST_SEARCH_WORK = 4, 0.4
FIRST_SEARCH_SITES, FIRST_SEARCH_WALLS = 500, 500
# The most that one round's search may take, so that there are several rounds.
SWEEP_SEARCH = 0.25
# Rounds end once each tract has had this many in a row that gained nothing.
STALLED_ROUNDS = 60
# A round begins only if there is time for the longest so far, whose memory fades by this factor with each round.
LONGEST_ROUND_FADING = 0.8
# Measuring a course is slow. It is done if the course seems to cost less than this times the best, and to lack no more
# than this share of what may be left unswept.
WORTH_MEASURING = 1.001
NEAR_ENOUGH = 0.3
# Refining aims at this share of a route's limit, since it only comes near to what it aims at.
RANGE_AIMED_AT = 0.998
# The counted work of a round, and of each pass in it.
WORK_PER_ROUND = 0.02
WORK_PER_PASS = 3e-4

# Missions with a radius

# The shares for planning through one point of each disc: by `auto`, by a solver that the user names, and with areas or
# lines. The search among discs gets the rest.
POINTS_BEFORE_DISCS = 0.1
NAMED_SOLVER_BEFORE_DISCS = 0.4
SWEEPS_BEFORE_DISCS = 0.75
# The points are ordered with a turn cost that is less by this many mean radii, down to a share of the mission's. Such
# an order costs several percent less among the discs than the one that is best through the points.
TURN_SAVING_IN_RADII = 2.0
LEAST_SHARE_OF_TURN_COST = 0.3
# The share for the bound, beside a thread that searches, and with one core.
DISC_BOUND = 0.3
DISC_BOUND_ON_ONE_CORE = 0.2
# The price of a required hotspot that does not fit, as a multiple of what a visit costs. Any gives a true bound.
DISC_MISS_PENALTY = 0.7
# A named solver would be slow with free headings, so it orders the points with this many orientations.
ORIENTATIONS_FOR_A_NAMED_SOLVER = 4
# Routes must save this share of the cost to be better, since placing the same corners again saves a trace each time.
LEAST_GAIN = 1e-6
