"""The numbers that trade the count of waypoints against time, and against keeping to the altitude."""

# What a waypoint that only changes the height is taken to cost, in seconds. An autopilot loses about two on it, but
# it also holds only some hundreds.
WAYPOINT_SECONDS = 8.0
# The share of that for a pose that is there already, on a straight leg past a hotspot.
PASSING_POSE_SHARE = 0.75
# A leg shorter than this many metres is all but vertical, and costs this many seconds more.
SHORT_LEG, SHORT_LEG_SECONDS = 0.5, 2.0

# Seconds for each metre by which a waypoint is off the altitude. So a transit may rise some 30 m above a hill's crest
# to cross it with one waypoint in place of two.
STRAYING_SECONDS = 0.25
# The same beyond the tolerance where a `transit_altitude` was asked for, and at a route's two ends.
STRICT_STRAYING_SECONDS = 100.0

# Waypoints may lie only at stations, between which the wanted height is straight but for this share of the room.
STATION_BEND = 0.2
# The heights tried at a station: this many on each side of the wanted one within the tolerance, and then these many
# metres above that.
LEVELS_EACH_WAY = 3
LOFTS = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)

# The most metres between two samples of the corridor.
SAMPLE_STEP = 2.0

# A way round a tall thing is looked for if a leg loses this many seconds to its slopes, and on at most this many legs
# of a route, since each takes some milliseconds. It passes things within this many metres of the hop.
LEAST_HOP_SECONDS = 1.0
MOST_DETOURS = 24
WIDEST_DETOUR = 30.0
# The seconds that each waypoint counts for when the ways over and round are compared.
DETOUR_WAYPOINT_SECONDS = 1.0
