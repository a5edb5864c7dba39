# The follower's parameters, at their defaults. All are read at start.
/**/turncost_follower:
  ros__parameters:
    output: cmd_vel        # or setpoint: ENU positions on setpoint_position/local, for MAVROS
    frame_id: map          # paths and odometry in other frames need tf2
    max_speed: 5.0         # m/s
    max_climb_speed: 1.5   # m/s, up or down
    max_acceleration: 3.0  # m/s²
    max_yaw_rate: 1.5      # rad/s
    clearance: 1.0         # m, the planner's; corners are cut by a quarter of it at most
    join_distance: 1.0     # m, the longest hop onto a path; nobody checks it, so keep it within the clearance
    odom_timeout: 0.3      # s
    response_time: 0.25    # s by which the drone lags a velocity command
    position_gain: 0.95    # 1/s, for setpoint output: the autopilot's position gain (PX4's MPC_XY_P)
