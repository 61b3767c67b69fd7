file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
surefoot_library(surefoot_core ${sources})
add_library(surefoot::core ALIAS surefoot_core)
if(NOT SUREFOOT_SANITIZER)
  target_compile_options(surefoot_core PRIVATE $<$<CONFIG:Release>:-O3>)
endif()
target_link_libraries(surefoot_core
  PUBLIC Eigen3::Eigen absl::status absl::statusor absl::strings absl::inlined_vector absl::str_format
  PRIVATE PkgConfig::Urdf PkgConfig::Geographic tsl::robin_map)
