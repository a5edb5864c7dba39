"""The numbers that decide how soon a proof is finished. `solvers/tuning.py` says how to read them.

Costs and reduced costs are in typical edges (`solvers/scale.py`), so they suit any site and any turn cost.
"""

# Dynamic programming over subsets (subsets.py)

# It takes missions of up to this many hotspots, which it proves several times sooner than the cuts and the tree do.
SUBSETS_MOST_HOTSPOTS = 12
# For sorties it takes at most this many vertices, since its time grows with their square.
SUBSETS_MOST_VERTICES = 400
# For a tour it takes at most this many steps. That is about a tenth of a second, which nothing can cut short.
# At three times as many, branch and cut is quicker.
SUBSETS_MOST_STEPS = 6e7

# The pool: the edges that a tree may use (integer.py)

# Trees are searched on pools of up to these sizes in turn, until one holds every edge that a better plan could use.
POOL_SIZES = (150_000, 600_000, 2_400_000)
# While too many edges lie below the limit on their reduced cost, the limit is multiplied by the first number. That size
# of pool is given up when the limit has fallen to the second number's share of the gap.
POOL_LIMIT_DECAY = 0.6
POOL_LEAST_SHARE_OF_GAP = 1e-3

# Solving one node of the tree (tree.py, subproblem.py)

# One solve runs the first-order method for this many restarts.
NODE_RESTARTS = 6
# Its reduced costs are then turned into a bound in this many rounds.
SETTLING_ROUNDS = 3
# A node gets at most this many rounds of cuts, and gets another only if the last closed this share of its gap.
NODE_MOST_ROUNDS = 6
WORTH_A_ROUND = 0.15
# HiGHS takes over from the first-order method when that method's error is this share of the gap.
TOO_ROUGH = 0.5
# It also takes over when no branch seems to raise the optimum by this much, since between solutions of nearly equal
# cost the first-order method drifts for a long time.
NO_RISE = 0.02
# It solves a program with at most this many columns from the start.
FEW_COLUMNS = 1000
# Unless a solution looks whole, it leaves alone a program whose cuts have more entries than this.
MOST_ENTRIES_FOR_HIGHS = 15_000
# A value from the first-order method is branched on only if it is further than this from a whole number.
ROUGH_NOISE = 0.1
# Nominal seconds for setting up one solve, and more for each column.
SECONDS_PER_SOLVE = 5e-4
SECONDS_PER_COLUMN = 5e-7

# The order of the nodes (tree.py)

# This share of the nodes dive towards a leaf, where a better plan may be. The others take the lowest bound.
DIVING_SHARE = 0.1
# When the waiting nodes take more bytes than this, all nodes dive, which keeps their number from growing.
MOST_WAITING_BYTES = 400e6
# After this many branchings a node's solution is rounded to a tour and annealed, which may lower the cost to beat.
ROUND_OFF_EVERY = 40

# Branching (branching.py)

# A node tries this many sets before it chooses one. The root tries the second number, which halves with each level.
TRIALS = 4
TRIALS_AT_THE_ROOT = 32
# A trial runs the first-order method for this many restarts, without the unused columns above this reduced cost.
TRIAL_RESTARTS = 1
TRIAL_WITHIN = 0.3
# Before its first trial, a set counts as having had this many, with the mean result of all sets.
PRIOR_TRIALS = 0.3
# A set's record is its rise for each unit by which its sum changed. A smaller change counts as this much.
LEAST_CHANGE = 0.1
# Sets are ranked by the product of their two rises. A rise counts for at most the first number of gaps, and gets the
# second number's share of the highest rise added, so that a rise of 0 does not hide the other.
MOST_GAPS_IN_A_RISE = 2
RISE_FLOOR_SHARE = 0.01
# A hotspot's orientations are split into halves at up to this many places round the circle.
HALVING_PLACES = 4
