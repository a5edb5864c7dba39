"""The numbers that trade the search's time for the quality of its plans. `solvers/tuning.py` says how to read them.

Costs and temperatures are in typical edges (`solvers/scale.py`), so they suit any site and any turn cost.
"""

# Candidates: the edges that the moves try (candidates.py)

# Each site lists this many neighbours.
NEIGHBOURS = 24
# Up to this share of them are picked by reduced cost, since good legs are long when turns dominate. The rest are the
# nearest sites.
PRICED_NEIGHBOURS_SHARE = 2 / 3
# The best way to go on from a leg is looked up by its direction, in a table of at least this many sectors.
FEWEST_DIRECTION_SECTORS = 16

# Rounds of annealing (annealing.py)

# Above HOT a tour has no shape left, so a fresh round starts there. Below COLD a tour hardly moves.
HOT = 1.5
COLD = 0.07
# A round that should keep the shape of the routes that it is given starts at this temperature.
WARM = 0.3
# A fresh round gets this share of the time, and more if it needs that to make so many steps for each hotspot.
FRESH_SHARE = 0.5
FRESH_LEAST_STEPS_PER_HOTSPOT = 4000
# The short rounds from the best plan take turns at these temperatures, with so many steps for each hotspot. Crossing
# keeps what each gains in one place and drops what it loses in another, so many short ones beat a long one.
REHEATS = ((0.5, 1000), (0.7, 3000), (0.5, 1000), (0.35, 500))
# A round cools from its start to COLD, and then to zero in this last share of its steps.
FREEZING_SHARE = 0.05
# A round has at most these steps, plus so many for each pair of hotspots, but no more than so many for each hotspot.
# Time that is left goes to further rounds.
ROUND_BASE_STEPS = 20_000
ROUND_STEPS_PER_PAIR = 300
ROUND_MOST_STEPS_PER_HOTSPOT = 30_000
# A hot tour sheds optional hotspots more readily than it regains them, so their penalties start higher: by these
# shares in successive rounds. The markup fades out by this far into a round.
MARKUPS = (0.5, 1.5, 0.2, 4.0, 0.8)
MARKUP_UNTIL = 0.7
# A round is given up to this many empty sorties, which hotspots can move into.
EMPTY_SORTIES = 2
# Nominal seconds of one step.
SECONDS_PER_STEP = 2e-7

# Batches: the steps between two looks at the clock and the temperature (annealing.py)

# A batch has this many steps for each stop, but at least the second number.
BATCH_STEPS_PER_STOP = 20
BATCH_FEWEST_STEPS = 4000
# Batches are made shorter than that if a round would otherwise cool in fewer stages than this.
FEWEST_BATCHES = 20
# Without this limit a batch took over a second on 20,000 hotspots, and the round ended after the deadline and was lost.
BATCH_MOST_STEPS = 80_000

# Offers: handing a better tour over to be verified (annealing.py)

# Verifying takes time from the search, so offers are these seconds apart, plus so many times the time kept for one.
SECONDS_BETWEEN_OFFERS = 0.5
RESERVES_BETWEEN_OFFERS = 10
# The time kept for an offer is these seconds, plus so many times what the last one took.
OFFER_RESERVE_SECONDS = 0.02
OFFER_RESERVE_FACTOR = 2
# Timing the routes of a round's last offer may tighten the limits. It is then mended and made again, this often in all.
LAST_OFFERS = 3

# Exchange chains (exchange.py)

# A chain cuts at most this many legs.
CHAIN_MOST_CUTS = 8
# At most this many steps are tried from one first cut.
CHAIN_BREADTH = 20
# Prices are only nearly optimal, so a chain may look this much too dear and still be followed.
CHAIN_SLACK = 0.15

# Ruin and recreate (rebuild.py, annealing.py)

# It gets this share of the steps, and exchange chains get the rest.
REBUILD_SHARE = 0.1
# It gets this larger share when there are penalties or sorties, since it is the move that adds and drops hotspots. So
# it does with free headings, whose prices come from a few orientations and miss some edges of the best tours.
LARGER_REBUILD_SHARE = 0.5
# Taking one hotspot out and putting it back counts as this many steps.
STEPS_PER_REBUILT_STOP = 10
# A ruin aims at a random number of hotspots up to this, in strings that are at most as long.
MOST_RUINED = 12
# The chance that a ruin spreads to its seed's nearest sites, rather than to its neighbours by reduced cost.
RUIN_NEAREST_CHANCE = 0.5
# The chance of passing over the gaps beside a neighbour, which varies the insertions.
SKIP_GAP_CHANCE = 0.02
# The chance of scanning the whole tour for a required hotspot that fits beside no neighbour, if there is a range.
# The scan is slow, and mostly finds that there is no room.
FULL_SCAN_CHANCE = 0.05
# A move whose seed is an optional hotspot draws a number from 0 to 1. Below the first value, and if the seed is in the
# tour, it drops a stretch. Below the second, and if the seed is left out, it adds a cluster. Above the third it puts
# hotspots back even at a loss, since a cluster may pay where no single member does.
DROP_STRETCH_BELOW = 0.1
ADD_CLUSTER_BELOW = 0.01
AT_A_LOSS_ABOVE = 0.6
# An added cluster aims at a random size up to this, and spreads from each member to this many nearest sites.
MOST_IN_CLUSTER = 200
CLUSTER_SPREAD = 8

# Reordering the stretches between long legs (stretches.py, annealing.py)

# A round reorders this often, and gives each reordering at most this share of its own steps.
REORDERINGS = 8
REORDERING_SHARE = 0.05
# A leg is long if it costs more than this. Only so many of the longest are cut, since all pairs of ends are priced.
LONG_LEG = 3.0
MOST_STRETCHES = 200
# A reordering anneals for at most this many steps for each pair of stretches.
REORDERING_STEPS_PER_PAIR = 300
# It cools between these temperatures. They are in mean long legs, since a typical edge is too small to move a cluster.
REORDERING_HOTTEST = 0.5
REORDERING_COLDEST = 0.005
# Nominal seconds of one such step.
SECONDS_PER_REORDERING_STEP = 5e-8

# The squeeze: a soft range, to fit every required hotspot into the sorties allowed (squeeze.py)

# A route pays for what it uses of this last share of its range, and for what it uses beyond.
SQUEEZE_BAND = 0.1
# The price of one more unit, at the range itself, rises from 1 to this. The squeeze ends this far into a round.
SQUEEZE_DEAREST = 30.0
SQUEEZE_UNTIL = 0.7
# It is given up as hopeless if, this far into a round, the routes are on average this share over their range.
SQUEEZE_JUDGED_AT = 0.25
SQUEEZE_HOPELESS_OVERRUN = 0.25
# Later rounds do not try again if that verdict came after this many steps for each stop.
SQUEEZE_STEPS_TO_BE_SURE = 100

# Choosing among the ways round an obstacle (leg_choice.py)

# Before each batch, each stop draws this many pairs outside the tour, whose legs are chosen anew.
VARIED_PAIRS_PER_STOP = 4

# Rounding the linear program's solution to a tour (rounding.py)

# An edge may be taken if the solution uses it more than this.
ROUNDING_LEAST_FLOW = 0.05
# The use of each leg is changed by about this share, so that no two roundings are alike.
ROUNDING_NOISE = 0.3

# Crossing two tours (crossing.py)

# Trying a pair of regions walks the whole tour, and one crossing makes about this many steps of such walks at most.
CROSSING_STEPS = 2_000_000
# Smaller tours are not crossed, since a round finds their best order anyway.
FEWEST_STOPS_TO_CROSS = 8
