# Most of a build is parsing and instantiating Eigen, protobuf and gRPC. So sources are compiled
# together, in units, and the heaviest headers are precompiled. The private names of one folder must
# therefore differ.

# surefoot_unit(TARGET NAME SOURCES PATTERN... [EXCEPT REGEX])
# Adds the sources to the target, as one unit.
function(surefoot_unit target name)
  cmake_parse_arguments(PARSE_ARGV 2 unit "" EXCEPT SOURCES)
  file(GLOB sources CONFIGURE_DEPENDS ${unit_SOURCES})
  list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
  if(unit_EXCEPT)
    list(FILTER sources EXCLUDE REGEX "${unit_EXCEPT}")
  endif()
  if(NOT SUREFOOT_UNITY)
    target_sources(${target} PRIVATE ${sources})
    return()
  endif()
  set(units)
  foreach(source ${sources})
    set(unit ${name})
    # g++ 12 takes a time that grows with the square of a unit's size, so it gets one for each folder.
    if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
      cmake_path(GET source PARENT_PATH folder)
      cmake_path(GET folder FILENAME folder)
      string(APPEND unit _${folder})
    endif()
    list(APPEND units ${unit})
    string(APPEND includes_${unit} "#include \"${source}\"\n")
  endforeach()
  list(REMOVE_DUPLICATES units)
  foreach(unit ${units})
    file(CONFIGURE OUTPUT units/${unit}.cc CONTENT "${includes_${unit}}" @ONLY)
    target_sources(${target} PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/units/${unit}.cc)
  endforeach()
endfunction()

# A library whose headers are included by their path from the project's root.
function(surefoot_library name)
  add_library(${name} STATIC ${ARGN})
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_compile_features(${name} PUBLIC cxx_std_20)
  # For a user to link into a shared library, as a ROS component is.
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
endfunction()

# surefoot_precompile(TARGET HEADER...): these, and those that nearly all code needs.
function(surefoot_precompile target)
  set(headers Eigen/Core Eigen/Geometry absl/status/statusor.h absl/strings/str_cat.h
    absl/strings/str_format.h absl/container/inlined_vector.h chrono deque functional map set variant
    core/base/public_types.h core/lie/so3.h ${ARGN})
  list(TRANSFORM headers REPLACE "(.+)" "<\\1>")
  target_precompile_headers(${target} PRIVATE ${headers})
endfunction()
