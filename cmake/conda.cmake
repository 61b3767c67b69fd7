# A toolchain file for the environment of environment.yml, which ./dev puts in $CMAKE_PREFIX_PATH.
# Nothing is looked for anywhere else.
set(prefix $ENV{CMAKE_PREFIX_PATH})
set(CMAKE_FIND_USE_CMAKE_SYSTEM_PATH OFF)
set(CMAKE_IGNORE_PREFIX_PATH / /usr /usr/local)
set(CMAKE_CXX_STANDARD_INCLUDE_DIRECTORIES ${prefix}/include)
set(CMAKE_EXE_LINKER_FLAGS_INIT "-L${prefix}/lib -Wl,-rpath,${prefix}/lib -pthread")
set(CMAKE_MODULE_LINKER_FLAGS_INIT ${CMAKE_EXE_LINKER_FLAGS_INIT})
set(DYGRAPHS ${prefix}/share/node_modules/dygraphs/dist CACHE PATH "")
set(SUREFOOT_PYTHON ${prefix}/bin/python3 CACHE FILEPATH "")
set(SUREFOOT_BRIDGE OFF CACHE BOOL "")
