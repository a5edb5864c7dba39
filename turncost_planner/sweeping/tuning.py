"""The tuning of laying and refining passes, stage by stage. Lengths are in swaths unless they say otherwise.

None of it can make a plan unsafe or a share false, since every plan is measured and checked afterwards.
"""

# Finding the tracts

# How far from an area or line a pass may lie. Free space is turned into polygons only this near.
WINDOW = 2.0
# An optional line gets passes if a metre of them saves this share of its cost, as one on the way may still pay.
WORTH_TRYING = 0.25

# Going on from what was treated earlier

# A gap beside earlier swaths that is narrower than the first width is a sliver. If the coverage cannot do without all
# slivers, those of each next width get passes too.
SLIVER_WIDTHS = (0.75, 0.6, 0.45, 0.33, 0.24, 0.16, 0.1, 0.05)
# Where slivers may be left, those of at least this width still get passes while more than this share would be left.
NARROWEST_WORTHWHILE, MOST_SLIVERS = 0.45, 0.04
# But no flight is made for less of an area or line than this share of what its coverage spares.
AS_GOOD_AS_DONE = 0.6
# The earlier swaths are outlined this exactly for finding the slivers.
SLIVER_PRECISION = 0.004
# So is a scrap of less than this many square swaths, unless it is more than this share of its area.
SCRAP, SCRAP_SHARE = 1.0, 0.25
# Passes are laid over this many times what the coverage lacks, since they cannot cover quite all of that.
WANTED_SURPLUS = 1.01
# Slivers may use up this much of their part of what the coverage spares. The rest is for the new passes.
SLIVERS_SPARED = 0.9
# Nor are gaps patched that the first passes leave this near to the earlier swaths.
WIDEST_SEAM = 0.3
# A pass treats on over treated ground only this near to what is still wanted.
LEAD_IN = 0.25
# Treating ground for a second time counts as much as flying over it this many times.
DOUBLE_DOSE = 5.0

# Following a line

# How far a pass may stray from a line to save a corner. The rest of half a swath is left for the drone's own error.
OFF_LINE = 0.2
# A jittery line gets a guide if that saves this share of the effort of flying it.
GUIDE_SAVING = 0.1
# How far such a line may lie from its guide: if possible the first, and at most the second.
GUIDE_TOLERANCES = (0.35, 0.495)
# The wider tolerance must save this share more. With it, this share of what the coverage spares may lie further off.
WIDER_GUIDE_SAVING = 0.05
GUIDE_OUTLIERS = 0.75
# The effort of flying a line counts this much for a radian of turn, and this much for a corner, which is a waypoint.
EFFORT_A_RADIAN = 2.0
EFFORT_A_CORNER = 0.5

# Laying passes

# The shortest pass of all, and the shortest of a lean layout, which leaves what so short a pass would cover.
SHORTEST = 0.002
SHORTEST_LEAN = 0.5
# A polygon thinner than this is a ditch, and gets a pass along its middle in place of lanes.
DITCH = 0.8
# Lanes are tried in this many even directions, and along this many of the longest sides.
EVEN_DIRECTIONS = 60
LONGEST_SIDES = 12
# Directions this near each other, in radians, count as one.
ALIKE_DIRECTIONS = 0.12
# A direction is tried if it needs no more than this times the fewest lanes.
MORE_LANES = 1.25
# The outer edges of lean lanes are chosen among this many levels across the polygon.
LANE_LEVELS = 200
# A concave polygon is split this many times over at most, each time at one of this many of its sharpest corners.
MOST_SPLITS = 3
SPLIT_CORNERS = 8
# Parallel lanes are tried first, with no estimate of other layouts, on a tract that fills this share of its hull.
PLUMP = 0.8
# How far a ring or a centre line may stray to save a corner, and the widest gap between rings that is left.
CONTOUR_TOLERANCE = 0.1
RING_SLIVER = 0.3
# A centre line is found from at most this many points of the bank, once the ditch has been made at least this wide.
MOST_BANK_POINTS = 20_000
LEAST_DITCH_WIDTH = 0.4
# Passes are laid over an outline in which the crowded points of each cell of this size are replaced by their hull.
CROWDED_CELL = 0.4
# A first plan mows a tract that needs at least so many lanes. The gaps between them get these shares of what the
# coverage spares, from try to try.
LEAST_MOWN_LANES = 4
MOWING_SLACKS = (0.85, 0.4, 0.02)
# However much may be left of a tract, its lanes leave no more than this share.
MOST_SLACK = 0.1
# Two lanes are not joined if one ends this much further on than the other.
LONGEST_TURN = 10.0

# Sloping ground

# The metres over which a slope is measured. The flight's tolerance smooths out what is shorter.
SLOPE_STEP = 4.0
# The level direction of a tract is found from this many points across it each way.
SLOPE_SAMPLES = 12
# Lanes along the contours, and rings, are tried if a slope adds this share to the time of others.
SLOPE_WORTH_AVOIDING = 0.02

# Patching

# How far inside the edge of free space its passes lie, from try to try. Further in they need fewer corners.
PATCH_INSETS = (0.02, 0.004, 5e-4, 1e-4, 1e-5)
# This much more than what is lacking is patched, since a patch may not cover all of its gap.
PATCH_SURPLUS = 1.3

# Cutting passes

# The longest piece of a line, so that a tour can turn aside for what lies near it.
LINE_PIECE = 25
# One piece takes at most this share of the range that is left on reaching it, so that sorties can be filled.
PIECE_OF_RANGE = 0.2
# And at most this share of the tank.
PIECE_OF_TANK = 0.1
# A pass is cut where the tank has this share left, which treating across the joints between pieces may take.
TANK_FOR_JOINTS = 0.002

# Refining

# Samples across a swath: the most, and the fewest, which a site gets that would have more than the usual count.
FINEST_SAMPLES = 5.0
COARSEST_SAMPLES = 2.5
USUAL_SAMPLE_COUNT = 60_000
# The strides of the corners, from one phase to the next. Between phases, needless corners and treating are dropped.
STRIDES = (0.08, 0.04, 0.015, 0.005, 0.002)
# A phase takes this many steps, or as few as the second number if they would take more than this share of the time.
PHASE_STEPS = 70
FEWEST_PHASE_STEPS = 8
PHASE_SHARE = 0.17
# A corner this near to the leg that would replace it is dropped. The distance halves with each phase.
STRAIGHT = 0.04
# A leg stops treating if it alone covers less than this share of its swath.
LEAST_USE = 0.04
# The first price of a swath's width of ground, and the lowest and highest, in the cost of flying over it.
FIRST_PRICE = 5.0
PRICE_RANGE = (0.5, 300.0)
# Of the share that may be left: how much is kept back, and the excess at which a price changes fastest.
CAUTION = 0.02
FULL_EXCESS = 0.3
# The most that a shape's price, or a route's weight, changes in one step, as a logarithm.
PRICE_STEP = 0.04
WEIGHT_STEP = 0.03
# How much of the mean slope, and of its mean square, one step of Adam hands on to the next.
MOMENTUM = 0.75
MEMORY = 0.95
# Below this many radians a turn costs as its square, so that it does not flutter.
SOFT_TURN = 0.01
# Where the samples have overstated the coverage, the corners are moved on this often, with these strides.
MENDS = 4
MEND_STRIDES = (0.004, 0.001)
# The counted work of one sample in one step, and of measuring one leg.
WORK_PER_SAMPLE_STEP = 5e-8
WORK_PER_MEASURED_LEG = 5e-5

# Switching the payload

# A leg that leaves an area treats this far past the bank. One that only crosses a line so treats twice this.
BANK_OVERLAP = 0.1
# A run that ends further than this past that point is cut back to it. Less is not worth another waypoint.
LEAST_OVERSHOOT = 0.2
# A puddle's run is as long as the puddle, but at least this, so that a valve has time to open.
LEAST_PUDDLE_RUN = 0.5
# With a dose it has the first of these lengths at which its swath touches the puddle all along.
DOSED_PUDDLE_RUNS = (1.0, 0.9, 0.8, 0.65)
