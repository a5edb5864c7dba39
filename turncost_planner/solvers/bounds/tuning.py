"""The numbers that trade the time of a lower bound for its strength. `solvers/tuning.py` says how to read them.

Costs and reduced costs are in typical edges (`solvers/scale.py`), so they suit any site and any turn cost.
"""

from typing import NamedTuple

# Pricing the edges (pricing.py, bunches.py). These change only its speed, not the edges that it finds.

# One call of the kernel prices about this many pairs. The deadline is checked between calls.
PAIRS_PER_CALL = 400_000
# A bunch, which is ruled out as a whole, has this many sites.
BUNCH_SITES = 24
# Bunches are also ruled out by their direction, in this many ranges. Where only turns cost, distance rules out
# nothing, and without this one pricing did not fit the budget at 10,000 hotspots.
BUNCH_DIRECTIONS = 128
# Directions are not used on fewer sites than this: a bunch then looks so wide that its direction rules out too little.
FEWEST_SITES_FOR_DIRECTIONS = 400
# Nor are they used if crossing the site costs more than this much turning, since distance then rules out nearly all.
MOST_RADIANS_ACROSS = 20

# A cut's set is looked up by site if it holds more than this share of the vertices, and otherwise by vertex.
LARGE_SET_SHARE = 0.03

# Smoothed prices (smoothing.py)

# The most rounds, and the nominal seconds of one for each vertex.
SMOOTHING_ROUNDS = 10
SMOOTHING_SECONDS_PER_VERTEX = 1e-5
# The smoothing starts at the first value, and is multiplied by the second after each round.
FIRST_SMOOTHING = 0.25
SMOOTHING_DECAY = 0.6
# Thousands of sites leave time for only a few rounds, so they hurry down to the same last smoothing, unless only a
# sample of their pairs is priced. After five rounds on 20,000 hotspots, that gives a bound that is 0.7% higher.
HURRIED_SMOOTHING = 0.15
HURRIED_DECAY = 0.45
# The first round updates every node's prices this often, and each later round so many times more.
FIRST_ASCENTS = 4
MORE_ASCENTS_PER_ROUND = 3
# An update moves a price this many times as far as its formula says, which is over-relaxation.
OVER_RELAXATION = 1.6
# A round works on this many cheapest edges of each vertex. They are also the search's candidates.
SMOOTHING_EDGES_PER_VERTEX = 10
# An edge that is dearer than the cheapest by this many times the smoothing weighs under 0.04%, and is left out.
NEGLIGIBLE_EXCESS = 8
# Beyond this many sites, pricing every pair is too slow unless distance rules most of them out. Whether it does is
# judged on a sample of about so many sites.
ALL_PAIRS_SITES = 2500
SAMPLED_SITES = 100
# If it does not, a site is priced against this many nearest sites. For a bound it is also priced against so many other
# sites in turn, and against the best partners of up to so many of its vertices.
NEAR_SITES = 150
OTHER_SITES_PER_ROUND = 400
VERTICES_THAT_KEEP_PARTNERS = 16

# Sectors, which stand in for free headings (sectors.py)

# A hotspot gets as many as `MOST_VERTICES` allows, within these limits. They lie along its likely legs, since evenly
# spaced ones let every leg turn a few degrees for free, which cost the bound about 2%.
FEWEST_SECTORS = 4
MOST_SECTORS = 24
# A leg gets a sector of its own if the turn that it would be spared otherwise is worth this share of its reduced cost.
SECTOR_WORTH = 0.25
# Legs within this many radians of each other always share a sector.
SAME_DIRECTION = 0.01
# The sectors of this many sites are chosen between two checks of the deadline.
SECTOR_SITES_PER_BLOCK = 1000

# The first-order method (first_order.py)

# It makes this many steps between two restarts.
STEPS_BETWEEN_RESTARTS = 25
# How far a dual moves, against how far a value does.
DUAL_PACE = 0.3
# How far a cut's dual moves, against how far an equation's does.
CUT_PACE = 0.35
# With haste, that is multiplied by this for each typical edge in the dual, if that makes it more.
HASTE_FOR_A_PRICE = 1.0
# A column with this reduced cost counts half towards the step sizes, since it is likely to stay at 0.
HALF_WEIGHT_AT = 0.033
# An unused column with a higher reduced cost than this rests until the next restart.
RESTS_AT = 0.15
# So does a row that has no price, and more slack than this.
ROW_RESTS_AT = 0.05
# Nominal seconds for each entry of the matrix that it reads.
FIRST_ORDER_SECONDS_PER_ENTRY = 1e-9

# Rounds of the linear program with cuts (tightening.py)

# A round runs the first-order method for this many restarts, and then renews the edges and cuts.
RESTARTS_PER_ROUND = 4
# A cut is dropped after this many rounds without a price.
IDLE_ROUNDS = 2
# Each vertex keeps this many of its cheapest edges, since an unused orientation with none gets wild prices. It keeps
# the second number if a site has, on average, more vertices than the third.
ANCHORS = 3
ANCHORS_IF_MANY_VERTICES = 2
MANY_VERTICES_PER_SITE = 16
# Any other unused edge is dropped if its reduced cost is above this, divided by the number of vertices at a site.
KEPT_WITHIN = 2.4
# Prices count as far off if their bound is this much below the program's optimum for each site. The cheapest edges are
# then mostly long ones to a few sites, so each vertex gets its cheapest among so many nearest sites too.
FAR_OFF = 0.02
NEAR_SITES_IF_FAR_OFF = 8
# A round then runs for this many restarts, since they have far to go, and pricing takes longer too.
RESTARTS_IF_FAR_OFF = 12
# Up to this round, the bound does not count as stalled while they are.
MOST_ROUNDS_FAR_OFF = 60
# The bound has stalled when this many rounds have closed less than this share of the gap.
STALL_ROUNDS = 5
STALL_SHARE = 0.04
# A patient run goes on even then, while those rounds raise the bound by this share of the cost. On the village
# the first rule alone could stop at a gap of 1.2%, although further rounds reach 0.6%.
PATIENT_RISE = 1e-4
# Combs may gain nothing until many have come together. So while the gap is wider than this share of the cost, a patient
# run judges them by so many rounds.
WIDE_GAP = 0.005
STALL_ROUNDS_ON_A_WIDE_GAP = 20
# Nominal seconds for the pricing in a round, and more for each vertex.
SECONDS_PER_ROUND = 1e-3
ROUND_SECONDS_PER_VERTEX = 1.5e-5

# Choosing the cuts (separation.py)


class Effort(NamedTuple):
    """How hard a round looks for cuts.

    It seeks parity cuts in windows of each of these `sizes` of nodes, with about `depth` windows of each size over
    every node, and combs in so many `shrinkings`. Of each kind it keeps at most `cuts` new ones for each node.
    """

    sizes: tuple[int, ...]
    depth: int
    cuts: float
    shrinkings: int = 0


# The linear program of a whole mission breaks plenty of small cuts in its first rounds, so those are light.
LIGHT, LIGHT_ROUNDS = Effort((6, 12, 25), 3, 1.0), 3
THOROUGH = Effort((5, 8, 14, 25, 50, 100), 6, 1.0)
# Combs and wider windows come once that has stalled. They gain much round ponds and where ditches meet, but on a field
# they only cost time.
WITH_COMBS = Effort((8, 25, 100, 200), 5, 1.0, 8)
# This is for each of the many nodes of a search tree.
QUICK = Effort((6, 12, 25, 50), 4, 0.25, 3)
# A round may keep this many more cuts of each kind than its effort says.
EXTRA_CUTS = 5
# A cut is added only if the solution breaks it by more than this.
LEAST_VIOLATION = 0.05
# An edge with this reduced cost is taken to be e times less likely to be used next than an edge with none.
LIKELY_WITHIN = 0.1
# Nominal seconds for one search for cuts, and more for each node of each window, and of each shrinking.
SECONDS_PER_SEPARATION = 5e-4
SECONDS_PER_WINDOW_NODE = 1.5e-6
SECONDS_PER_SHRUNK_NODE = 3e-6

# Parity cuts (parity.py, wishes.py)

# A smaller value in the solution counts as 0.
UNUSED = 0.02
# A cut is kept if the wishes denied weigh less than the first number. At 1 it would not be broken at all. A window is
# given up if elimination denies the second number, since mending seldom gains that much.
MOST_DENIED = 0.9
HOPELESSLY_DENIED = 2.0
# Each window orders its wishes a little differently, by changing their weights by up to this share.
WISH_NOISE = 0.8
# The unused orientations are put into a cut or left out in this many rounds, by their edges that are this likely.
LIFTING_ROUNDS = 3
LEAST_LIKELIHOOD = 1e-3

# Subtour cuts (subtours.py)

# Sets grow only along edges that are used by more than the least violation, divided by this.
WEAKEST_TIE_DIVISOR = 20
# The k-th random set may grow to the first number of nodes, plus the second times 1/k of all hotspots.
SUBTOUR_BASE_SIZE = 24
SUBTOUR_SIZE_FACTOR = 8
# But none grows beyond this, since that would take a third of a round's time on 20,000 hotspots.
LARGEST_RANDOM_SET = 1000
# One random set in this many grows by distance, and the others by how tightly they are tied.
BALL_EVERY = 3
# A set that has been broken by more than this stops growing as soon as it is no longer broken.
CLEAR_VIOLATION = 0.5
# The sets that one round adds because they are clearly broken hold about this many hotspots in all, at most.
MOST_NESTED_MEMBERS = 200_000
# A hotspot that lies in this many broken sets seeds no further one.
MOST_SETS_AT_A_SEED = 2
# A set of optional hotspots gets cuts with up to this many witnesses, as long as there are at most so many cuts in all.
MOST_WITNESSES = 12
CUTS_WITH_OTHER_WITNESSES = 300
# A group of hotspots gets its cut from the start if flying to any other costs more than this, since the rounds would
# take long to find it. The most such cuts, and the most hotspots for which groups are sought among all pairs, follow.
FAR_CLUSTER = 2.0
MOST_CLUSTERS = 200
MOST_TO_CLUSTER = 3000

# Comb cuts (combs.py)

# Two groups may merge if their boundary is then crossed at most a random amount more than twice, up to this.
LOOSEST_GROUP = 0.2
# In one step a group that may merge does so with this chance. It takes its best partner, judged with this much noise.
MERGING_CHANCE = 0.5
MERGING_NOISE = 0.05
# A link that is used about half could be a tooth or not. Noise of up to this decides, so that both are tried.
TOOTH_NOISE = 0.2
# A group with an odd number of teeth seeds a handle with this chance, which grows to at most so many groups.
HANDLE_SEED_CHANCE = 0.5
LARGEST_HANDLE = 40
# Along a ditch a step may merge just one pair, and every tooth is large. So a shrinking has at most so many steps, and
# the combs of one round hold about so many nodes in all.
MOST_SHRINKING_STEPS = 200
MOST_COMB_MEMBERS = 200_000

# Capacity cuts (capacity.py)

# A round grows sets from this many random hotspots.
CAPACITY_SEEDS = 24
# With this chance a set grows along the solution's edges, which finds a sortie that is too long.
FOLLOWING_CHANCE = 0.7
# Otherwise it grows by distance from its seed, less one of these shares of the distance from home, which draws it out.
OUTWARD_SHARES = (0.0, 0.5, 0.9)
# So many of a set's nearest hotspots to home are told apart. Further sorties are taken to come by the last of them.
LEAST_ACCESSES = 4
# While a set grows by this many hotspots, it gives at most one cut. A round adds at most the second number.
CAPACITY_BAND = 12
MOST_CAPACITY_CUTS = 50

# The plain linear program, by column generation (relaxation.py)

# It starts with about this many of the most favoured edges for each site.
FIRST_EDGES_PER_SITE = 6
# Each vertex also brings this many, since an unused orientation with none gets wild prices, which call in many useless
# columns.
FIRST_EDGES_PER_VERTEX = 3
# A round adds at most this many edges at each vertex.
NEW_EDGES_PER_VERTEX = 3
