file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
surefoot_library(surefoot_core ${sources})
add_library(surefoot::core ALIAS surefoot_core)
surefoot_precompile(surefoot_core)
if(NOT SUREFOOT_SANITIZER)
  # A step is many products of 3x3 matrices. Left to itself g++ makes a call of each, or vectorises it
  # with loads that must wait for the stores before them, which together cost an eighth of the step.
  set(small_matrices -fno-tree-slp-vectorize --param=early-inlining-insns=40 --param=inline-unit-growth=300)
  target_compile_options(surefoot_core PRIVATE
    "$<$<CONFIG:Release>:-O3;$<$<CXX_COMPILER_ID:GNU>:${small_matrices}>>")
endif()
target_link_libraries(surefoot_core
  PUBLIC Eigen3::Eigen absl::status absl::statusor absl::strings absl::inlined_vector absl::str_format
  PRIVATE Surefoot::Ceres ZLIB::ZLIB PkgConfig::Urdf PkgConfig::Geographic $<BUILD_INTERFACE:tsl::robin_map> $<BUILD_INTERFACE:cereal::cereal>)
# The layout of the public types must not depend on the flags of whoever includes them.
target_compile_definitions(surefoot_core INTERFACE EIGEN_MAX_STATIC_ALIGN_BYTES=16)
# Copying state gains nothing from more, and is slow to compile with it.
set_source_files_properties(pipeline/checkpoint.cc stored/version1.cc PROPERTIES COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)

file(GLOB_RECURSE headers CONFIGURE_DEPENDS *.h)
set(mark_script ${PROJECT_SOURCE_DIR}/cmake/layout_mark.cmake)
add_custom_command(OUTPUT layout_mark.h
  COMMAND ${CMAKE_COMMAND} -DCORE=${CMAKE_CURRENT_SOURCE_DIR} -DOUT=layout_mark.h -P ${mark_script}
  DEPENDS ${headers} pipeline/checkpoint.cc ${mark_script})
add_custom_target(surefoot_layout_mark DEPENDS layout_mark.h)
add_dependencies(surefoot_core surefoot_layout_mark)
target_include_directories(surefoot_core PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
