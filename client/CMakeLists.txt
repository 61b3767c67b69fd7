function(client_part target folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cc)
  list(FILTER sources EXCLUDE REGEX "/main.cc$")
  surefoot_library(${target} ${sources})
  target_link_libraries(${target} PUBLIC ${ARGN})
endfunction()

client_part(surefoot_client library surefoot_proto absl::statusor absl::strings Threads::Threads)
add_library(surefoot::client ALIAS surefoot_client)

if(NOT SUREFOOT_CLIENT_TOOLS)
  return()
endif()

client_part(surefoot_logs logs surefoot::client surefoot::core absl::time yaml-cpp pcl::io pcl::io_ply pcl::common
  absl::cleanup PkgConfig::Geographic PkgConfig::Sqlite surefoot_files ${FASTCDR})
# For its loop over the bytes of a line to be vectorised.
set_source_files_properties(logs/cells.cc PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>
  SKIP_PRECOMPILE_HEADERS ON)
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
client_part(surefoot_calibrate calibrate surefoot_logs surefoot_server ${CERES} ${GLOG})
client_part(surefoot_cli cli surefoot_calibrate surefoot_report surefoot_simulator surefoot_server absl::str_format nlohmann_json::nlohmann_json)

foreach(target surefoot_logs surefoot_calibrate surefoot_cli)
  surefoot_precompile(${target} filesystem surefoot/v1/service.pb.h)
endforeach()

add_executable(surefoot cli/main.cc)
target_compile_definitions(surefoot PRIVATE SUREFOOT_VERSION="${PROJECT_VERSION}")
# Parsing arguments is slow to compile and gains nothing from optimisation.
target_compile_options(surefoot PRIVATE -O0)
target_link_libraries(surefoot PRIVATE ${MIMALLOC} surefoot_cli CLI11::CLI11)
