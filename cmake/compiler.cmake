set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
# Shared libraries that only our own programs load.
set(private_libraries lib/surefoot)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${private_libraries})
list(APPEND CMAKE_INSTALL_RPATH $ORIGIN/../${private_libraries})
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
# Otherwise CMake pads the path with an empty entry, and the loader searches the working directory.
set(CMAKE_BUILD_WITH_INSTALL_RPATH ON)
if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

find_program(CCACHE ccache)
if(CCACHE AND PROJECT_IS_TOP_LEVEL)
  # In depend mode it does not run the preprocessor a second time.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_DEPEND=1 CCACHE_SLOPPINESS=pch_defines,time_macros ${CCACHE})
endif()

add_compile_options(-Wall -Wextra -Wno-missing-field-initializers -fno-math-errno -fno-semantic-interposition
  $<$<CXX_COMPILER_ID:GNU>:-Wshadow=local$<SEMICOLON>-Wno-subobject-linkage>)
if(PROJECT_IS_TOP_LEVEL)
  add_compile_options(-Werror)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  # Otherwise no two precompiled headers are the same, and ccache can reuse nothing that needs one.
  add_compile_options("SHELL:-Xclang -fno-pch-timestamp")
  add_link_options(LINKER:--as-needed)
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
