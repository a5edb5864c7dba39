"""The tuning of the search among discs. None of it can make a plan false: it trades time for quality.

Costs and temperatures are in *scales*, a scale being what a usual corner of the tour costs. *Work* counts the
stops that the kernels handle and the places that they try.
"""

# A scale is the mean cost of a corner, but at most this many medians, since a few legs may be very long.
MOST_MEDIANS = 1.5

# Tearing

# A move tears up to this many strings, each of up to this many corners. Most are far shorter: short strings gave
# better tours for the time, but only a long one drops a whole cluster or empties a sortie.
MOST_STRINGS = 3
LONGEST_STRING = 10
# The chance that a neighbour's leg is torn too, and the most hotspots left out that a move tries again.
TEAR_CHANCE = 0.5
MOST_TAKEN_UP = 12
# The chance of each further try at joining two gaps crosswise, and the most that it may add to the length.
CROSSING_CHANCE = 0.55
CROSSING_DETOUR = 2.0
# Which of a hotspot's nearest others are its neighbours. The far ones matter where one leg serves dozens.
NEIGHBOUR_RANKS = (*range(1, 17), 18, 20, 23, 26, 30, 35, 41, 48, 57, 68, 82, 100, 125, 160)

# Serving

# A hotspot is tried on the open legs, on this many of its neighbours', and at this many ends of routes.
NEAR_LEGS = 8
ENDS_TRIED = 6
# It is tried on every leg of a tour with this few corners, and as often for each corner of a longer one.
FEW_CORNERS = 8
# The shares of moves that serve the furthest hotspots first, and the nearest. The others serve them at random.
FAR_FIRST = 0.3
NEAR_FIRST = 0.1
# The chance of passing over a leg, so that a move does not always rebuild what it tore.
BLINK = 0.02
# Penalties are marked up by a random number to minus this power, so that hotspots which pay only together get in.
MARKUP_POWER = 0.7
# The most that going round an obstacle is guessed to cost.
DETOUR = 4.0
# A move is given up before tightening if it costs more than it may, by up to this. That spares most of them.
LEEWAY = 0.8

# Tightening

# Newton's steps for one corner, which end at an angle of so few radians.
TIGHTENING_STEPS = 2
SETTLED_ANGLE = 3e-3
# A corner that would break the clearance tries half the way, this many times in all.
TRIES_AT_A_WALL = 3
# A corner's neighbours are tightened again if it saved this share of the temperature, plus the second figure.
WORTHWHILE = 0.1
LEAST_WORTHWHILE = 1e-4
TIGHTENINGS_PER_CORNER = 3
# Serving and tightening take turns. The later turns only serve, so that they come to an end.
TIGHTENED_TURNS = 3
MOST_MENDING_TURNS = 6
# New routes are first tightened this many times from end to end.
FIRST_TIGHTENINGS = 2

# Bends

# The most radians that one bend turns, as in a plan without a radius.
BEND_STEP = 0.8
BENDS_AT_A_WALL_END = 5
# A bend from which the next corner is hidden is guessed to add up to this share of the way there.
HIDDEN_SHARE = 0.5
MOST_BENDS_IN_A_MOVE = 16
# A circuit has room for a bend for each hotspot and this many more. A free one is looked for this many times.
SPARE_BENDS = 64
TRIES_FOR_A_SPARE = 20

# Rounds

# A round starts at this temperature if it has this much work for each corner, and cooler by the root of what it lacks.
HOT = 1.0
HOT_WORK_PER_CORNER = 2e5
# Rounds take these shares of that temperature in turn. The cool ones polish the best routes.
HEAT_SHARES = (1.0, 0.4, 1.0, 0.03)
# It cools to this, and in the last share of its work to 0.
COLD = 0.05
FREEZING_SHARE = 0.08
# A round's work grows with the square of the corners, up to this much for each.
ROUND_WORK_PER_PAIR = 1e4
ROUND_MOST_WORK_PER_CORNER = 5e5
# The search ends after this many rounds in a row that gained nothing.
STALLED_ROUNDS = 8
# The sorties that a round may add.
EMPTY_SORTIES = 2
# The work of one call of the kernel, which is less if a round would have fewer calls than this.
BATCH_WORK = 1e5
FEWEST_BATCHES = 40
WORK_PER_MOVE = 10
SECONDS_PER_WORK = 1.5e-7

# Offers

# Better routes are offered this often, or less if that would take over a tenth of the time.
SECONDS_BETWEEN_OFFERS = 0.3
# A round ends this long before the deadline, plus so many times what the last offer took.
RESERVE_SECONDS = 0.06
RESERVE_FACTOR = 3
# The last offer is made again if it has lowered the limits.
LAST_OFFERS = 4
