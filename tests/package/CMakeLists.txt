# A user's project. It takes Surefoot from an installation or, if SUREFOOT_URL is set, from git.
cmake_minimum_required(VERSION 3.25)
project(robot LANGUAGES C CXX)

if(SUREFOOT_URL)
  include(FetchContent)
  FetchContent_Declare(surefoot GIT_REPOSITORY ${SUREFOOT_URL} GIT_TAG ${SUREFOOT_TAG})
  FetchContent_MakeAvailable(surefoot)
else()
  find_package(surefoot 0.1 REQUIRED)
endif()

add_executable(example example.cc)
target_link_libraries(example PRIVATE surefoot::client)

add_executable(in_process in_process.cc)
target_link_libraries(in_process PRIVATE surefoot::core)
