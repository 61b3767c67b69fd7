# Only the parsers, so that Clang need not build the estimators again.
set(logs ${PROJECT_SOURCE_DIR}/client/logs)
file(GLOB ros CONFIGURE_DEPENDS ${logs}/ros/*.cc)
list(FILTER ros EXCLUDE REGEX "bag_log|topic_|_topics|passed_over")
set(core ${PROJECT_SOURCE_DIR}/core)
add_executable(surefoot_fuzz parsers.cc linked_pcl.cc ${logs}/pcl/module.cc ${ros}
  ${logs}/cells.cc ${logs}/cloud_header.cc ${logs}/numbers.cc ${logs}/sensor_tables.cc ${logs}/table.cc
  ${logs}/pose_columns.cc ${logs}/stamp_unit.cc ${logs}/text_file.cc ${logs}/trajectory_file.cc
  ${logs}/config_file.cc ${logs}/kitti.cc ${logs}/log_settings.cc ${logs}/scan_folder.cc ${logs}/cloud_file.cc
  ${core}/base/spelling.cc ${core}/lie/so3.cc ${core}/robot/guess.cc ${core}/robot/kinematics.cc ${core}/robot/robot.cc
  ${core}/map/map_file.cc ${core}/map/occupancy.cc ${core}/map/place_map.cc ${core}/base/archive.cc
  ${core}/robot/urdf.cc ${core}/robot/urdf_shape.cc ${PROJECT_SOURCE_DIR}/server/tokens.cc
  ${PROJECT_SOURCE_DIR}/client/library/measurements.cc ${PROJECT_SOURCE_DIR}/client/library/point_cloud.cc)
target_compile_options(surefoot_fuzz PRIVATE -O1)
target_link_options(surefoot_fuzz PRIVATE -fsanitize=fuzzer)
target_link_libraries(surefoot_fuzz PRIVATE surefoot_messages Eigen3::Eigen absl::statusor absl::strings
  absl::time absl::cleanup PkgConfig::Sqlite surefoot_files ${FASTCDR} ${YAML_CPP} PkgConfig::Urdf PkgConfig::Icu
  PkgConfig::Geographic ZLIB::ZLIB pcl::io pcl::io_ply pcl::common)
