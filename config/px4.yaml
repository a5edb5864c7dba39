# Planner and follower beside MAVROS, for a PX4 multicopter on stock parameters. companion.launch.py reads this file.
/**/turncost_planner:
  ros__parameters:
    autopilot: px4         # times the routes, so that endurance counts take-off and landing
    visit_radius: 1.0      # m
    no_spray_margin: 1.0   # m; what the drone flies at full speed in the follower's payload_delay
    radius_margin: 1.5     # m; what the drone may pass a pose by, its position estimate's error included

/**/turncost_follower:
  ros__parameters:
    output: velocity
    max_acceleration: 2.5  # m/s²
    max_climb_speed: 3.0   # m/s; MPC_Z_VEL_MAX_UP
    max_descent_speed: 1.5 # m/s; MPC_Z_VEL_MAX_DN
    max_yaw_rate: 1.0      # rad/s
    corner_cut: 0.1        # share of the clearance
    corner_swing: 0.3      # share of the clearance; leaves room for the error of the position estimate
    response_time: 0.8     # s
    stiffness: 1.5         # PX4's velocity loop gives way to drag; at 1 it falls behind, and at 2 it swings in a hover
    payload_delay: 0.2     # s; the payload is switched through MAVROS and the autopilot
