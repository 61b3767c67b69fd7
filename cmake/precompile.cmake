# The targets of many folders parse their slowest headers once.
# clang-tidy cannot read g++'s precompiled headers, and gets a build folder without them.
function(surefoot_precompile target)
  set(headers Eigen/Core Eigen/Geometry absl/status/statusor.h absl/strings/str_cat.h chrono functional
    ${ARGN})
  list(TRANSFORM headers REPLACE "(.+)" "<\\1>")
  target_precompile_headers(${target} PRIVATE ${headers})
  if(CCACHE AND PROJECT_IS_TOP_LEVEL)
    set_target_properties(${target} PROPERTIES
      CXX_COMPILER_LAUNCHER "env;CCACHE_SLOPPINESS=pch_defines,time_macros;${CCACHE}")
  endif()
endfunction()
