"""The tuning that several families of solvers share. Each family has the rest in its own `tuning` module.

A tuning module holds the numbers that trade time for quality. They do not decide whether a plan is safe or a bound
is true. Where no measurement stands beside a number, none was recorded: judge a change to it with the benchmarks.

"Nominal seconds" are what a step is charged under `work_limit`, in place of the time that it really took.
A compiled kernel freezes the numbers that it uses, so an edit recompiles the kernels that import the module.
"""

# Free headings (discretise.py)

# A hotspot with a free heading gets this many evenly spaced orientations for the prices that guide the search.
SEARCH_ORIENTATIONS = 8
# The most vertices in a pose graph that stands in for free headings in a bound or a proof. The exact graph needs two
# for each pair of hotspots, so this allows proofs up to about 100 hotspots.
MOST_VERTICES = 24_000

# HiGHS (highs/linear.py, clock.py)

# The interior-point method solves a program afresh if it has more rows than this, and has gained more columns for each
# row than this. On such a program, that beats pivoting the new columns in.
INTERIOR_POINT_ROWS = 2500
INTERIOR_POINT_NEW_COLUMNS_PER_ROW = 0.5
# Nominal seconds of a solve, for each entry of its matrix.
HIGHS_SECONDS_PER_ENTRY = 3e-6
# HiGHS may overshoot its time limit, so it is told this share of the time left, less these seconds.
HIGHS_TIME_SHARE = 0.97
HIGHS_SPARE_SECONDS = 0.05
