"""The tuning of the bound for discs. None of it can make the bound false: it trades time for strength."""

# For each size of cell in turn: its sectors and slots, the first smoothing in visits, and the most sweeps.
LEVELS = ((16, 2, 0.2, 60), (32, 4, 0.06, 100), (64, 6, 0.03, 150), (128, 10, 0.015, 150), (256, 16, 0.008, 100))
# A visit is taken to cost this many distances to the nearest disc, and this many radians.
USUAL_LEG, USUAL_TURN = 1.4, 0.6
# The smoothing falls to this share during a level.
COOLING = 0.4
# A level may take this share of the time left, and is not begun for fewer sweeps than this.
LEVEL_SHARE = 0.5
FEWEST_SWEEPS = 12
# The first sweep without smoothing makes the prices feasible, and the others raise them a little.
EXACT_SWEEPS = 3

# About this many pairs are priced one by one, but each disc has between these numbers of neighbours.
PAIRS = 20_000
FEWEST_NEIGHBOURS, MOST_NEIGHBOURS = 16, 40
# The moats take time in the square of the nodes.
MOST_NODES_FOR_MOATS = 3000

# The counted work of one port of a pair, and of one turn at a corner. One call of the kernel takes about so long.
SECONDS_PER_PORT = 2e-8
SECONDS_PER_TURN = 3e-9
SECONDS_PER_CALL = 0.02
