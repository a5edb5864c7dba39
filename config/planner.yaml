# Parameters of the planner node, with their defaults. Units are metres, radians and seconds.
# All but frame_id and state_file can change at run time. For an optional setting, 0 or "" means unset.
/**/turncost_planner:
  ros__parameters:
    # The node
    frame_id: map           # the frame to plan in; other frames need tf2
    require_map: true       # wait for a map, unless mission_file, map_file or obstacle_files is set
    free_thresh: 0.25       # map cells above this share of 100, and unknown cells, are blocked
    visit_radius: 1.0       # how near odom must pass a hotspot to tick it off
    use_mavros: false       # the odometry is MAVROS's, and needs placing; companion.launch.py sets this
    max_home_distance: 5.0  # with MAVROS, how far from home the drone may take off
    battery_location: ""    # the `location` of the flight battery's messages, if it is not the first battery
    no_spray_margin: 0.5    # plans keep this much further from dry zones, for the drone to stray in
    radius_margin: 0.5      # plans leave this much of each hotspot's radius for the drone to stray in

    # Solving
    solver: auto            # auto, exact, approx or reference
    time_budget: 10.0       # wall-clock time for a plan
    replan_budget: 0.5      # the same for a replan in flight
    max_odom_age: 2.0       # seconds after which the last odom is too old to plan from
    state_file: ""          # where progress is kept across restarts
    seed: 0                 # seed of the search
    # work_limit: 0.0       # repeatable work in place of the clock; 1 is about a second
    # cores: 0              # the most processor cores to use

    # The mission. A line that you uncomment wins over the same setting in mission_file.
    # problem: tour         # or cycle_cover, which is published one cycle at a time
    # turn_cost: 8.5        # cost of turning one radian
    # distance_cost: 1.0    # cost of flying one metre
    # orientations: 4       # orientations allowed at a hotspot; 0 leaves headings free
    # clearance: 1.0        # least distance from obstacles and the fence
    # altitude: 2.0         # z of the path, or its height above the terrain
    # headroom: 0.0         # fly over obstacles that are at least this far below the altitude
    # terrain_tolerance: 0.0  # how far the height above the terrain may differ from the altitude
    # transit_altitude: 0.0   # height above the ground between places of work
    # hold: 0.0             # seconds spent at each hotspot
    # reach: 0.0            # how far from a blocked hotspot its visit may be
    # radius: 0.0           # passing this near to a hotspot visits it
    # dose: 0.0             # litres, or kilograms, for each hectare under the swath
    # spot_dose: 0.0        # litres, or kilograms, released at each hotspot
    # tank: 0.0             # the most that one sortie may release
    # flow: 0.0             # litres, or kilograms, a minute through the valve, without a dose
    # drift: 0.0            # metres that the spray lands downwind
    # wind_from: 0.0        # where the wind comes from, in degrees clockwise from true north
    # sprayer: false        # ArduPilot's own sprayer, in place of relay or servo

    # Areas and lines
    # swath: 0.0            # width that one pass treats; areas and lines need it
    # coverage: 0.98        # least share to sweep of what can be reached of each
    # relay: 0              # this node does not use these four; payload_node has its own
    # servo: 0
    # servo_on: 2000
    # servo_off: 1000

    # The battery. With a range, the plan is several sorties from home, published one at a time.
    # range: 0.0            # the most that one sortie may cost
    # max_routes: 0         # the most sorties
    # endurance: 0.0        # minutes of flight on one battery, in place of range
    # speed: 0.0            # cruise speed, which endurance needs
    # reserve: 0.2          # share of the endurance that is kept back
    # autopilot: ""         # px4 or ardupilot, whose way of flying waypoints times the routes

    # Files, as for `turncost plan`. With them, the node needs no publisher.
    # mission_file: ""      # a JSON or YAML mission
    # hotspots_file: ""     # CSV, GeoJSON, KML, GPX and others
    # area_files: ""        # polygons and lines to sweep: one file, or a list
    # obstacle_files: ""    # one file, or a list
    # no_fly_files: ""      # zones that are never flown over: one file, or a list
    # no_spray_files: ""    # zones that may be flown over but stay dry: one file, or a list
    # fence_file: ""        # a polygon, its corners, or a ground station's geofence
    # map_file: ""          # a map_server YAML file
    # terrain: ""           # a raster of the ground's height, a folder of tiles, or a list
    # surface: ""           # the same for treetops and roofs
    # home: ""              # "X,Y", or "LAT,LON" with files in degrees
    # origin: ""            # "LAT,LON" of the planning frame's (0, 0); set it with files in degrees
    # penalty_column: ""    # the column of counts that become penalties
    # penalty_scale: 0.0    # the penalty for each count; 1 if unset
    # id_column: ""         # the column that names hotspots, areas and lines
    # cell_size: 0.0        # metres across one cell of a density raster; 10 if unset
    # line_width: 0.0       # make obstacles this wide of lines and points
    # obstacle_filter: ""   # KEY or KEY=VALUE, or a list: only such features are obstacles
    # area_filter: ""       # likewise: only such features are areas or lines
    # fill_closed_lines: false  # a closed line to sweep is the edge of an area
    # no_spray_buffer: 0.0  # the least metres kept dry round each no-spray zone
    # columns: ""           # "A,B": a table's columns of latitude and longitude, or of x and y
    # crs: ""               # the coordinate system of files that state none, such as "EPSG:32610"
    # terrain_unit: ""      # m, ft or us-ft, for the terrain and the surface; the file's own, or else m
    # merge_within: 0.0     # rows this close together are one hotspot
    # encoding: ""          # the code page of files that do not state theirs
    # allow_far: false      # accept a hotspot, home or obstacle file far from all the rest
