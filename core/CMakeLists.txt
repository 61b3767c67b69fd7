surefoot_library(surefoot_core)
surefoot_precompile(surefoot_core core/model/sensor_input.h)

# A step is many products of 3x3 matrices, and either compiler left to itself makes a call of each,
# which costs a fifth of the step. g++ also vectorises them with loads that must wait for the stores
# before them.
if(NOT SUREFOOT_SANITIZER)
  set(for_clang "-DEIGEN_STRONG_INLINE=inline __attribute__((always_inline))" -ffp-contract=fast)
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
    # Otherwise Clang puts branches back into the loops over points, where they cannot be predicted.
    list(APPEND for_clang "SHELL:-mllvm -x86-cmov-converter=false")
  endif()
  set(for_gcc -O3 -fno-tree-slp-vectorize --param=early-inlining-insns=40 --param=inline-unit-growth=300)
  target_compile_options(surefoot_core PRIVATE
    "$<$<CONFIG:Release>:$<$<CXX_COMPILER_ID:Clang>:${for_clang}>;$<$<CXX_COMPILER_ID:GNU>:${for_gcc}>>")
endif()

# None may take much over half a minute, which a change to one of its files then costs.
surefoot_unit(surefoot_core estimators SOURCES lie/*.cc model/*.cc filter/*.cc smoother/*.cc)
surefoot_unit(surefoot_core sensors SOURCES robot/*.cc timing/*.cc imu/*.cc legs/*.cc)
surefoot_unit(surefoot_core integrity SOURCES health/*.cc integrity/*.cc diagnosis/*.cc)
surefoot_unit(surefoot_core lidar SOURCES lidar/*.cc terrain/*.cc)
surefoot_unit(surefoot_core fixes SOURCES world/*.cc gps/*.cc odometry/*.cc pose/*.cc)
surefoot_unit(surefoot_core map SOURCES map/*.cc evaluation/*.cc)
surefoot_unit(surefoot_core pipeline SOURCES *.cc base/*.cc stored/*.cc pipeline/*.cc)

target_link_libraries(surefoot_core
  PUBLIC Eigen3::Eigen absl::status absl::statusor absl::strings absl::inlined_vector absl::str_format
  PRIVATE Surefoot::Ceres ZLIB::ZLIB PkgConfig::Urdf PkgConfig::Geographic $<BUILD_INTERFACE:tsl::robin_map> $<BUILD_INTERFACE:cereal::cereal>)
# The layout of the public types must not depend on the flags of whoever includes them.
target_compile_definitions(surefoot_core INTERFACE EIGEN_MAX_STATIC_ALIGN_BYTES=16)

file(GLOB_RECURSE code CONFIGURE_DEPENDS *.h *.cc)
set(mark_script ${PROJECT_SOURCE_DIR}/cmake/build_mark.cmake)
add_custom_command(OUTPUT build_mark.cc
  COMMAND ${CMAKE_COMMAND} -DCORE=${CMAKE_CURRENT_SOURCE_DIR} -DOUT=build_mark.cc -P ${mark_script}
  DEPENDS ${code} ${mark_script})
target_sources(surefoot_core PRIVATE build_mark.cc)
set_source_files_properties(build_mark.cc PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

if(SUREFOOT_WIDER_CPUS)
  include(${PROJECT_SOURCE_DIR}/cmake/wider_cores.cmake)
  add_library(surefoot::core ALIAS surefoot_shared_core)
else()
  add_library(surefoot::core ALIAS surefoot_core)
endif()
