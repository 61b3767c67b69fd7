# client_part(TARGET 'FOLDER;...' LIBRARY...)
function(client_part target folders)
  surefoot_library(${target})
  list(TRANSFORM folders APPEND /*.cc OUTPUT_VARIABLE patterns)
  surefoot_unit(${target} ${target} SOURCES ${patterns} EXCEPT "${shared}")
  surefoot_share_headers(${target})
  target_link_libraries(${target} PUBLIC ${ARGN})
endfunction()

client_part(surefoot_client library surefoot_proto absl::statusor absl::strings Threads::Threads)
add_library(surefoot::client ALIAS surefoot_client)

if(NOT SUREFOOT_CLIENT_TOOLS AND NOT SUREFOOT_BRIDGE)
  return()
endif()

# What the bridge shares with the readers of logs: settings, ROS's messages, and a map's grid.
set(decoders cells config_file log_settings map_file numbers output_check text_file
  ros/catalogue ros/decoders ros/definition ros/encoders ros/field_reader ros/layouts ros/leg_topics ros/messages
  ros/motor_order ros/passed_over ros/tick_clock ros/topic_extrinsics ros/topic_plan)
list(TRANSFORM decoders REPLACE "(.+)" "logs/\\1.cc")
list(APPEND decoders maps/occupancy_grid.cc maps/storeys.cc)
list(JOIN decoders | shared)
surefoot_library(surefoot_decoders)
surefoot_unit(surefoot_decoders decoders SOURCES ${decoders})
surefoot_share_headers(surefoot_decoders)
target_link_libraries(surefoot_decoders PUBLIC surefoot::client surefoot::core surefoot_files absl::time tsl::robin_map
  ${YAML_CPP} ${FASTCDR})
target_link_libraries(surefoot_decoders PRIVATE PkgConfig::Icu)
client_part(surefoot_program program surefoot::client surefoot_server absl::str_format)

function(client_program name main library)
  add_executable(${name} ${main})
  target_compile_definitions(${name} PRIVATE SUREFOOT_VERSION="${PROJECT_VERSION}")
  # Parsing arguments is slow to compile and gains nothing from optimisation.
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE ${MIMALLOC} ${library} CLI11::CLI11)
endfunction()

if(SUREFOOT_BRIDGE)
  client_part(surefoot_bridge bridge surefoot_decoders surefoot_program ${CYCLONE})
  client_program(surefoot-bridge bridge/main.cc surefoot_bridge)
endif()

if(NOT SUREFOOT_CLIENT_TOOLS)
  return()
endif()

client_part(surefoot_logs "logs;logs/ros;simulator" surefoot_decoders pcl::common absl::cleanup PkgConfig::Geographic
  PkgConfig::Sqlite surefoot_files ${MUJOCO} ${EMBREE} ${CMAKE_DL_LIBS})
add_library(surefoot_pcl MODULE logs/pcl/module.cc)
target_include_directories(surefoot_pcl PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(surefoot_pcl PRIVATE pcl::io pcl::io_ply pcl::common absl::statusor)
add_dependencies(surefoot_logs surefoot_pcl)
client_part(surefoot_calibrate calibrate surefoot_logs surefoot_server Surefoot::Ceres)
client_part(surefoot_maps maps surefoot_logs tsl::robin_map)
client_part(surefoot_cli "replay;report;cli" surefoot_calibrate surefoot_maps surefoot_program  absl::str_format
  nlohmann_json::nlohmann_json $<TARGET_NAME_IF_EXISTS:PkgConfig::Httplib>)
# Their time goes into the libraries that they call. g++ would refuse the precompiled headers at
# another level of optimisation.
target_compile_options(surefoot_cli PRIVATE $<$<CXX_COMPILER_ID:Clang>:-O1>)
file(GLOB page CONFIGURE_DEPENDS report/page/*)
add_custom_command(
  OUTPUT report_page.cc
  COMMAND ${CMAKE_COMMAND} -DPAGE=${CMAKE_CURRENT_SOURCE_DIR}/report/page -DDYGRAPHS=${DYGRAPHS}
          -DOUT=report_page.cc -P ${PROJECT_SOURCE_DIR}/cmake/report_page.cmake
  DEPENDS ${page} ${PROJECT_SOURCE_DIR}/cmake/report_page.cmake)
target_sources(surefoot_cli PRIVATE report_page.cc)
set_source_files_properties(report_page.cc PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

client_program(surefoot cli/main.cc surefoot_cli)
