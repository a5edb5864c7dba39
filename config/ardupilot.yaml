# Planner and follower beside MAVROS, for ArduCopter on stock parameters. companion.launch.py reads this file.
/**/turncost_planner:
  ros__parameters:
    autopilot: ardupilot   # times the routes, so that endurance counts take-off and landing
    visit_radius: 1.0      # m
    no_spray_margin: 1.0   # m; what the drone flies at full speed in the follower's payload_delay

/**/turncost_follower:
  ros__parameters:
    output: velocity
    max_acceleration: 2.5  # m/s²; WPNAV_ACCEL, which GUIDED keeps to
    max_climb_speed: 2.5   # m/s; WPNAV_SPEED_UP
    max_descent_speed: 1.5 # m/s; WPNAV_SPEED_DN
    max_climb_acceleration: 1.0  # m/s²; WPNAV_ACCEL_Z
    max_yaw_rate: 1.0      # rad/s
    corner_cut: 0.1        # share of the clearance
    corner_swing: 0.15     # share of the clearance; the drone lags, and so cuts inside its corners
    response_time: 0.6     # s; GUIDED shapes each velocity before it flies it
    climb_response_time: 0.3  # s; it shapes a climb less
    start_height: 1.0      # m; arm and take off in GUIDED, and the follower takes over once the drone hovers
    payload_delay: 0.2     # s; the payload is switched through MAVROS and the autopilot
