# Only the parsers, so that Clang need not build the estimators again.
set(logs ${PROJECT_SOURCE_DIR}/client/logs)
file(GLOB ros CONFIGURE_DEPENDS ${logs}/ros/*.cc)
list(FILTER ros EXCLUDE REGEX "bag_log|topic_sources")
add_executable(surefoot_fuzz parsers.cc ${ros}
  ${logs}/cells.cc ${logs}/cloud_header.cc ${logs}/numbers.cc ${logs}/sensor_tables.cc ${logs}/table.cc
  ${logs}/pose_columns.cc ${logs}/stamp_unit.cc ${logs}/text_file.cc ${logs}/trajectory_file.cc
  ${PROJECT_SOURCE_DIR}/client/library/measurements.cc ${PROJECT_SOURCE_DIR}/client/library/point_cloud.cc)
target_compile_options(surefoot_fuzz PRIVATE -O1)
target_link_options(surefoot_fuzz PRIVATE -fsanitize=fuzzer)
target_link_libraries(surefoot_fuzz PRIVATE surefoot_messages Eigen3::Eigen absl::statusor absl::strings
  absl::time absl::cleanup PkgConfig::Sqlite surefoot_files ${FASTCDR})
