surefoot_library(surefoot_server)
surefoot_unit(surefoot_server server SOURCES *.cc */*.cc)
surefoot_share_headers(surefoot_server)
target_link_libraries(surefoot_server PUBLIC surefoot::core surefoot_proto surefoot_files Threads::Threads
  PRIVATE surefoot_health rt absl::time nlohmann_json::nlohmann_json ${GRPC_REFLECTION} ${PROMETHEUS_PULL} ${PROMETHEUS_CORE})
# Of an inline function the linker keeps the first copy, and copies may round differently. With these
# first, every program that holds a server gives the same bytes, and has the core's optimised copies.
if(NOT SUREFOOT_WIDER_CPUS)
  set(static_core $<TARGET_FILE:surefoot_core>,)
endif()
target_link_options(surefoot_server INTERFACE
  "LINKER:--whole-archive,${static_core}$<TARGET_FILE:surefoot_server>,--no-whole-archive")

add_executable(surefoot-server main.cc)
target_compile_definitions(surefoot-server PRIVATE SUREFOOT_VERSION="${PROJECT_VERSION}")
# Parsing arguments is slow to compile and gains nothing from optimisation.
target_compile_options(surefoot-server PRIVATE -O0)
target_link_libraries(surefoot-server PRIVATE ${MIMALLOC} surefoot_server CLI11::CLI11)
