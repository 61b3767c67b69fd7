# Nav2 on surefoot-bridge. docs/ros.md says how to start it, and why the costmaps are in `map`.
# The sizes and speeds suit a Go2 or a G1 at a careful walk. Set robot_radius, the heights of
# obstacles and the speeds for your robot.

---
bt_navigator:
  ros__parameters:
    global_frame: map
    robot_base_frame: base_footprint
    odom_topic: /surefoot/odom

planner_server:
  ros__parameters:
    planner_plugins: [GridBased]
    GridBased: {plugin: "nav2_navfn_planner::NavfnPlanner", allow_unknown: true}

controller_server:
  ros__parameters:
    odom_topic: /surefoot/odom
    controller_plugins: [FollowPath]
    FollowPath:
      plugin: "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"
      rotate_to_heading_angular_vel: 0.8

velocity_smoother:
  ros__parameters:
    odom_topic: /surefoot/odom
    max_velocity: [0.5, 0.0, 0.8]
    min_velocity: [-0.2, 0.0, -0.8]
    max_accel: [1.0, 0.0, 2.0]
    max_decel: [-1.0, 0.0, -2.0]

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: map
      robot_base_frame: base_footprint
      robot_radius: 0.4
      rolling_window: true
      width: 5
      height: 5
      resolution: 0.05
      update_frequency: 5.0
      publish_frequency: 2.0
      plugins: [voxel_layer, inflation_layer]
      voxel_layer:
        plugin: "nav2_costmap_2d::VoxelLayer"
        # From just under the floor to over a humanoid's LiDAR, which must lie inside to clear.
        origin_z: -0.2
        z_resolution: 0.12
        z_voxels: 16
        max_obstacle_height: 1.6
        # The floor's points must not mark, but their rays clear. So the cloud is taken twice.
        observation_sources: obstacles rays
        obstacles:
          topic: /surefoot/cloud
          data_type: PointCloud2
          sensor_frame: surefoot_lidar
          min_obstacle_height: 0.1
          max_obstacle_height: 1.6
          obstacle_max_range: 3.0
          # No cloud comes from a LiDAR that is silent or left out, and Nav2 then stops the robot.
          expected_update_rate: 0.5
          marking: true
          clearing: false
        rays:
          topic: /surefoot/cloud
          data_type: PointCloud2
          sensor_frame: surefoot_lidar
          min_obstacle_height: -0.2
          max_obstacle_height: 3.0
          raytrace_max_range: 3.5
          marking: false
          clearing: true
      inflation_layer: {plugin: "nav2_costmap_2d::InflationLayer", inflation_radius: 0.7}

global_costmap:
  global_costmap:
    ros__parameters:
      global_frame: map
      robot_base_frame: base_footprint
      robot_radius: 0.4
      track_unknown_space: true
      resolution: 0.05
      update_frequency: 1.0
      publish_frequency: 1.0
      plugins: [static_layer, voxel_layer, inflation_layer]
      static_layer:
        plugin: "nav2_costmap_2d::StaticLayer"
        map_topic: /map
        map_subscribe_transient_local: true
      # As in the local costmap, since ROS's parameter files take no anchors.
      voxel_layer:
        plugin: "nav2_costmap_2d::VoxelLayer"
        origin_z: -0.2
        z_resolution: 0.12
        z_voxels: 16
        max_obstacle_height: 1.6
        observation_sources: obstacles rays
        obstacles:
          topic: /surefoot/cloud
          data_type: PointCloud2
          sensor_frame: surefoot_lidar
          min_obstacle_height: 0.1
          max_obstacle_height: 1.6
          obstacle_max_range: 3.0
          marking: true
          clearing: false
        rays:
          topic: /surefoot/cloud
          data_type: PointCloud2
          sensor_frame: surefoot_lidar
          min_obstacle_height: -0.2
          max_obstacle_height: 3.0
          raytrace_max_range: 3.5
          marking: false
          clearing: true
      inflation_layer: {plugin: "nav2_costmap_2d::InflationLayer", inflation_radius: 0.7}

behavior_server:
  ros__parameters:
    local_frame: map
    global_frame: map
    robot_base_frame: base_footprint
    max_rotational_vel: 0.8

collision_monitor:
  ros__parameters:
    base_frame_id: base_footprint
    odom_frame_id: odom
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
    # A cloud's stamp is the middle of its sweep, and it comes once it is registered.
    source_timeout: 0.6
    polygons: [Approach]
    Approach:
      type: polygon
      action_type: approach
      footprint_topic: local_costmap/published_footprint
      time_before_collision: 1.0
    observation_sources: [cloud]
    cloud: {type: pointcloud, topic: /surefoot/cloud, min_height: 0.12, max_height: 1.6}

# Nav2's launch file starts these two as well, and the first needs a dock's plugin to come up.
docking_server:
  ros__parameters:
    base_frame: base_footprint
    fixed_frame: map
    odom_topic: /surefoot/odom
    dock_plugins: [dock]
    dock: {plugin: "opennav_docking::SimpleChargingDock"}

route_server:
  ros__parameters:
    base_frame: base_footprint
