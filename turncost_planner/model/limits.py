"""The largest input accepted. Anything larger is refused before work starts."""

from turncost_planner.model.errors import LimitError

MAX_HOTSPOTS = 20_000
MAX_ORIENTATIONS = 32
MAX_POLYGON_POINTS = 200_000
# In one file, which may hold much that lies outside the fence.
MAX_FILE_POINTS = 800_000
MAX_GRID_CELLS = 64_000_000
# In the window of a terrain or surface that is read for a site.
MAX_HEIGHT_CELLS = 25_000_000
MAX_CORNERS = 400_000
MAX_TANGENTS = 10_000_000
MAX_REFERENCE_EDGES = 1_000_000
MAX_COORDINATE = 2e7
MAX_EXTENT = 2e5
MAX_PENALTY = 1e12
# In metres, round a no-spray zone.
MAX_BUFFER = 1e4
MAX_SHAPES = 5_000
# In square metres or metres.
LEAST_SHAPE_SIZE = 1e-6
MAX_PASSES = 10_000
# More tanks than this would need too many pieces of passes.
MAX_TANKS = MAX_PASSES // 20
# The length of all passes, in swaths.
MAX_SWATHS = 200_000


def require_at_most(count: float, limit: float, what: str) -> None:
    if count > limit:
        raise LimitError(f"{count:,.0f} {what}: the limit is {limit:,.0f}")
