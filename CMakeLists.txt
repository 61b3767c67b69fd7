cmake_minimum_required(VERSION 3.25)
project(surefoot VERSION 0.1.0 LANGUAGES C CXX)

option(SUREFOOT_CLIENT_TOOLS "Build the command line and the simulator (need PCL and MuJoCo)" ON)
option(SUREFOOT_TESTS "Build the tests and benchmarks" ${PROJECT_IS_TOP_LEVEL})
set(SUREFOOT_CPU native CACHE STRING "The CPU to build for, as -march takes it; empty for any")
set(SUREFOOT_SANITIZER "" CACHE STRING "As -fsanitize takes it, such as thread")

include(cmake/compiler.cmake)
if(SUREFOOT_SANITIZER STREQUAL thread)
  # Races do not depend on optimisation, and the build is slow with it.
  add_compile_options(-Og)
endif()
include(cmake/dependencies.cmake)

add_subdirectory(core)
add_subdirectory(proto)
add_subdirectory(server)
add_subdirectory(client)
if(SUREFOOT_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
