# Ceres's own CMake package looks for the development files of all that it was built with.
find_library(CERES ceres REQUIRED)
find_library(GLOG glog REQUIRED)
if(NOT TARGET Surefoot::Ceres)
  add_library(Surefoot::Ceres INTERFACE IMPORTED)
  target_link_libraries(Surefoot::Ceres INTERFACE ${CERES} ${GLOG})
endif()
