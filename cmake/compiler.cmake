set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
# Only the core gains from more, and asks for it.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

find_program(CCACHE ccache)
if(CCACHE AND PROJECT_IS_TOP_LEVEL)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

add_compile_options(-Wall -Wextra -Wno-missing-field-initializers -fno-math-errno -fno-semantic-interposition
  $<$<CXX_COMPILER_ID:GNU>:-Wshadow=local>)
if(PROJECT_IS_TOP_LEVEL)
  add_compile_options(-Werror)
endif()
if(SUREFOOT_CPU)
  add_compile_options(-march=${SUREFOOT_CPU})
endif()
if(SUREFOOT_SANITIZER)
  add_compile_options(-fsanitize=${SUREFOOT_SANITIZER} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${SUREFOOT_SANITIZER})
  # The faults that they find do not depend on optimisation, and the build is slow with it.
  add_compile_options(-Og)
endif()

# With wide vectors Eigen changes its alignment and its allocator, and then disagrees with Debian's
# PCL and with users' code. The hot loops have their own vector code, so Eigen is held to the layout
# of a plain build.
add_compile_definitions(EIGEN_DONT_VECTORIZE EIGEN_MAX_ALIGN_BYTES=16 EIGEN_MAX_STATIC_ALIGN_BYTES=16)

# Parsing and instantiating Eigen, protobuf and gRPC is most of a build, so the sources of a folder are
# compiled as one, and their private names must differ. A file with flags of its own stays apart.
function(surefoot_unite target)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME folder)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP "${folder}")
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${SUREFOOT_UNITY} UNITY_BUILD_MODE GROUP)
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endfunction()

# A library whose headers are included by their path from the project's root.
function(surefoot_library name)
  add_library(${name} STATIC ${ARGN})
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_compile_features(${name} PUBLIC cxx_std_20)
  # For a user to link into a shared library, as a ROS component is.
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  surefoot_unite(${name})
endfunction()
