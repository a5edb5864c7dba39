# The follower's parameters, at their defaults. All are read at start.
/**/turncost_follower:
  ros__parameters:
    output: cmd_vel        # or, for MAVROS, velocity or setpoint; ardupilot.yaml and px4.yaml are made for that
    frame_id: map          # paths and odometry in other frames need tf2
    use_mavros: false      # shift the odometry as the planner says; companion.launch.py sets this
    max_speed: 5.0         # m/s
    max_climb_speed: 1.5   # m/s
    max_descent_speed: 0.0 # m/s; 0 means the same as max_climb_speed
    max_acceleration: 3.0  # m/s²
    max_climb_acceleration: 0.0  # m/s², up or down; 0 means the same as max_acceleration
    max_yaw_rate: 1.5      # rad/s
    # clearance: 1.0       # m; unless set, that of the plan on `report`
    # hold: 0.0            # s at each hotspot; unless set, that of the plan on `report`
    corner_cut: 0.25       # the share of the clearance by which corners may be rounded
    corner_swing: 0.0      # the share of the clearance by which corners are moved out
    join_distance: 1.0     # m, the longest hop onto a path; nobody checks it, so keep it within the clearance
    odom_timeout: 0.3      # s
    heartbeat_timeout: 1.0 # s without the planner's heartbeat, on the wall clock, before a hold
    response_time: 0.25    # s by which the drone lags a velocity command
    climb_response_time: 0.0  # s, for a drone that answers sooner in height; 0 means the same as response_time
    stiffness: 0.0         # further speed commanded for each m/s that the drone lacks
    start_height: 0.0      # m; above 0, nothing is commanded until the drone hovers this high
    position_gain: 0.95    # 1/s, for setpoint output: the autopilot's position gain (PX4's MPC_XY_P)
    payload_delay: 0.1     # s from an odometry reading until the payload is off; it shuts this early at dry zones
