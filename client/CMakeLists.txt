function(client_part target folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cc)
  list(REMOVE_ITEM sources ${shared} ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/main.cc)
  surefoot_library(${target} ${sources})
  target_link_libraries(${target} PUBLIC ${ARGN})
endfunction()

client_part(surefoot_client library surefoot_proto absl::statusor absl::strings Threads::Threads)
add_library(surefoot::client ALIAS surefoot_client)

if(NOT SUREFOOT_CLIENT_TOOLS AND NOT SUREFOOT_BRIDGE)
  return()
endif()

# What the bridge shares with the readers of logs: settings, and ROS's messages.
set(shared cells config_file log_settings map_file numbers text_file
  ros/decoders ros/definition ros/low_state ros/messages ros/topic_plan)
list(TRANSFORM shared REPLACE "(.+)" "${CMAKE_CURRENT_SOURCE_DIR}/logs/\\1.cc")
surefoot_library(surefoot_decoders ${shared})
target_link_libraries(surefoot_decoders PUBLIC surefoot::client surefoot::core surefoot_files absl::time ${YAML_CPP} ${FASTCDR})
# glibc has its own, but conda-forge's header stands for a separate library.
find_library(ICONV iconv)
target_link_libraries(surefoot_decoders PRIVATE $<$<BOOL:${ICONV}>:${ICONV}>)
# For its loop over the bytes of a line to be vectorised.
set_source_files_properties(logs/cells.cc PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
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

client_part(surefoot_logs logs surefoot_decoders pcl::io pcl::io_ply pcl::common absl::cleanup PkgConfig::Geographic
  PkgConfig::Sqlite surefoot_files)
client_part(surefoot_simulator simulator surefoot_logs absl::cleanup PkgConfig::Geographic ${MUJOCO} ${EMBREE})
client_part(surefoot_replay replay surefoot_logs absl::cleanup pcl::filters)
client_part(surefoot_report report surefoot_replay absl::str_format nlohmann_json::nlohmann_json)
file(GLOB page CONFIGURE_DEPENDS report/page/*)
add_custom_command(
  OUTPUT report_page.cc
  COMMAND ${CMAKE_COMMAND} -DPAGE=${CMAKE_CURRENT_SOURCE_DIR}/report/page -DDYGRAPHS=${DYGRAPHS}
          -DOUT=report_page.cc -P ${PROJECT_SOURCE_DIR}/cmake/report_page.cmake
  DEPENDS ${page} ${PROJECT_SOURCE_DIR}/cmake/report_page.cmake)
target_sources(surefoot_report PRIVATE report_page.cc)
client_part(surefoot_calibrate calibrate surefoot_logs surefoot_server Surefoot::Ceres)
client_part(surefoot_cli cli surefoot_calibrate surefoot_report surefoot_simulator surefoot_program
  nlohmann_json::nlohmann_json $<TARGET_NAME_IF_EXISTS:PkgConfig::Httplib>)

client_program(surefoot cli/main.cc surefoot_cli)
