if(SUREFOOT_SANITIZER MATCHES fuzzer)
  add_subdirectory(fuzz)
  return()
endif()

find_package(GTest REQUIRED)
find_package(benchmark REQUIRED)
include(GoogleTest)

set(SUREFOOT_PYTHON /usr/bin/python3 CACHE FILEPATH "The Python that has the tests' packages")
set(places SUREFOOT_SOURCE_DIR="${PROJECT_SOURCE_DIR}" SUREFOOT_BIN_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}"
  SUREFOOT_PYTHON="${SUREFOOT_PYTHON}")

# The tests of the server and the client that need no log, to be built under ThreadSanitizer.
if(SUREFOOT_SANITIZER)
  add_executable(surefoot_session_tests server/session_test.cc server/live_test.cc server/service_test.cc
    grpc_edges.cc support/files.cc support/process.cc support/service.cc)
  target_compile_definitions(surefoot_session_tests PRIVATE ${places})
  target_link_libraries(surefoot_session_tests PRIVATE surefoot_server surefoot::client GTest::gmock_main)
endif()

file(GLOB support CONFIGURE_DEPENDS support/*.cc)
surefoot_library(surefoot_test_support ${support})
target_link_libraries(surefoot_test_support PUBLIC surefoot_cli tsl::robin_map ZLIB::ZLIB)
target_compile_definitions(surefoot_test_support PUBLIC ${places})

add_executable(surefoot_example ${PROJECT_SOURCE_DIR}/client/example.cc)
target_link_libraries(surefoot_example PRIVATE surefoot::client)

file(GLOB_RECURSE tests CONFIGURE_DEPENDS *_test.cc)
add_executable(surefoot_tests ${tests})
# The tests' own code is slow to optimise and does little of the work.
target_compile_options(surefoot_tests PRIVATE -O0)
target_link_libraries(surefoot_tests PRIVATE surefoot_test_support GTest::gmock_main)
surefoot_unite(surefoot_tests)
surefoot_precompile(surefoot_tests filesystem gmock/gmock.h surefoot/v1/service.pb.h)
add_dependencies(surefoot_tests surefoot surefoot-server surefoot_example)
gtest_discover_tests(surefoot_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 300)

foreach(script python/client_test report/browser_test released/contract_test)
  add_test(NAME ${script}
    COMMAND ${SUREFOOT_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/${script}.py ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  set_tests_properties(${script} PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77)
endforeach()

# A release's own examples, unchanged. They must see only the headers that are installed.
add_test(NAME released/examples
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/released/examples ${PROJECT_BINARY_DIR})
set_tests_properties(released/examples PROPERTIES TIMEOUT 600)

if(SUREFOOT_BRIDGE)
  find_library(FASTDDS fastrtps REQUIRED)
  surefoot_library(surefoot_peer bridge/peer.cc)
  target_link_libraries(surefoot_peer PUBLIC surefoot_test_support ${FASTDDS} ${FASTCDR})
  add_executable(surefoot_bridge_tests bridge/bridge_suite.cc)
  target_compile_options(surefoot_bridge_tests PRIVATE -O1)
  target_link_libraries(surefoot_bridge_tests PRIVATE surefoot_peer GTest::gmock)
  add_dependencies(surefoot_bridge_tests surefoot-bridge surefoot-server)
  # They run in real time, so they have the computer to themselves.
  gtest_discover_tests(surefoot_bridge_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    PROPERTIES TIMEOUT 300 RUN_SERIAL ON)
  add_executable(surefoot_bridge_speed EXCLUDE_FROM_ALL bridge/bridge_speed.cc)
  target_link_libraries(surefoot_bridge_speed PRIVATE surefoot_peer surefoot_bridge benchmark::benchmark)
  add_dependencies(surefoot_bridge_speed surefoot-bridge)
endif()

file(GLOB benchmarks CONFIGURE_DEPENDS benchmarks/*.cc)
list(FILTER benchmarks EXCLUDE REGEX "/(accuracy|campaign|echo).cc$")
add_executable(surefoot_speed EXCLUDE_FROM_ALL ${benchmarks})
target_link_libraries(surefoot_speed PRIVATE surefoot_test_support benchmark::benchmark_main
  pcl::registration pcl::search pcl::kdtree)
add_executable(surefoot_echo EXCLUDE_FROM_ALL benchmarks/echo.cc)
target_link_libraries(surefoot_echo PRIVATE PkgConfig::Grpc)
add_dependencies(surefoot_speed surefoot surefoot-server surefoot_echo)
add_executable(surefoot_accuracy EXCLUDE_FROM_ALL benchmarks/accuracy.cc)
target_link_libraries(surefoot_accuracy PRIVATE surefoot_test_support)
add_executable(surefoot_campaign EXCLUDE_FROM_ALL benchmarks/campaign.cc)
target_link_libraries(surefoot_campaign PRIVATE surefoot_test_support)
add_executable(write_fixtures EXCLUDE_FROM_ALL stored/write_fixtures.cc)
target_link_libraries(write_fixtures PRIVATE surefoot_test_support)
