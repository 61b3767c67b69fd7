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

surefoot_library(surefoot_test_support)
surefoot_unit(surefoot_test_support support SOURCES support/*.cc)
surefoot_share_headers(surefoot_test_support)
target_link_libraries(surefoot_test_support PUBLIC surefoot_cli tsl::robin_map ZLIB::ZLIB)
target_compile_definitions(surefoot_test_support PUBLIC ${places})

add_executable(surefoot_example ${PROJECT_SOURCE_DIR}/client/example.cc)
target_link_libraries(surefoot_example PRIVATE surefoot::client)

add_executable(surefoot_tests)
surefoot_unit(surefoot_tests core_tests SOURCES core/*_test.cc scenarios/*_test.cc)
surefoot_unit(surefoot_tests program_tests SOURCES end_to_end/*_test.cc formats/*_test.cc report/*_test.cc)
surefoot_unit(surefoot_tests server_tests SOURCES server/*_test.cc stored/*_test.cc)
target_compile_options(surefoot_tests PRIVATE -O1)
target_link_libraries(surefoot_tests PRIVATE ${MIMALLOC} surefoot_test_support GTest::gmock_main pcl::io pcl::io_ply)
surefoot_precompile(surefoot_tests filesystem gmock/gmock.h surefoot/v1/service.pb.h)
add_dependencies(surefoot_tests surefoot surefoot-server surefoot_example)

# Most walks are cut from these two; see support/simulated.h.
set(shared_logs ${CMAKE_CURRENT_BINARY_DIR}/logs)
add_test(NAME logs/indoor COMMAND surefoot simulate indoor --seconds 60 --out ${shared_logs}/indoor)
add_test(NAME logs/outdoor COMMAND surefoot simulate outdoor --seconds 90 --out ${shared_logs}/outdoor)
add_test(NAME logs/remove COMMAND ${CMAKE_COMMAND} -E rm -rf ${shared_logs})
set_tests_properties(logs/indoor logs/outdoor PROPERTIES FIXTURES_SETUP logs)
set_tests_properties(logs/remove PROPERTIES FIXTURES_CLEANUP logs)

# It only ends a test that hangs, and is far beyond what any takes on a busy computer.
set(hung_after_s 1800)
function(discover_tests target)
  gtest_discover_tests(${target} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT ${hung_after_s}
    PROPERTIES TIMEOUT ${hung_after_s} FIXTURES_REQUIRED logs ENVIRONMENT SUREFOOT_SHARED_LOGS=${shared_logs} ${ARGN})
endfunction()
discover_tests(surefoot_tests)

# The scripts are long, and would otherwise run alone at the end.
set(starts_early 100)
foreach(script python/client_test python/local_test python/bag_test report/report_page_test
    report/live_page_test released/contract_test)
  add_test(NAME ${script}
    COMMAND ${SUREFOOT_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/${script}.py ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  set_tests_properties(${script} PROPERTIES TIMEOUT ${hung_after_s} SKIP_RETURN_CODE 77 COST ${starts_early})
endforeach()

# A release's own examples, unchanged. They must see only the headers that are installed.
add_test(NAME released/examples
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/released/examples ${PROJECT_BINARY_DIR})
set_tests_properties(released/examples PROPERTIES TIMEOUT ${hung_after_s} COST ${starts_early})

if(SUREFOOT_BRIDGE)
  find_library(FASTDDS fastrtps REQUIRED)
  surefoot_library(surefoot_peer bridge/peer.cc)
  surefoot_share_headers(surefoot_peer)
  target_link_libraries(surefoot_peer PUBLIC surefoot_test_support ${FASTDDS} ${FASTCDR})
  add_executable(surefoot_bridge_tests)
  surefoot_unit(surefoot_bridge_tests bridge_tests SOURCES bridge/*_suite.cc bridge/unitree.cc)
  target_compile_options(surefoot_bridge_tests PRIVATE -O1)
  target_link_libraries(surefoot_bridge_tests PRIVATE surefoot_peer surefoot_bridge GTest::gmock)
  add_dependencies(surefoot_bridge_tests surefoot-bridge surefoot-server)
  discover_tests(surefoot_bridge_tests)
  add_executable(surefoot_bridge_speed EXCLUDE_FROM_ALL bridge/bridge_speed.cc)
  target_link_libraries(surefoot_bridge_speed PRIVATE surefoot_peer surefoot_bridge benchmark::benchmark)
  add_dependencies(surefoot_bridge_speed surefoot-bridge)
endif()

file(GLOB benchmarks CONFIGURE_DEPENDS benchmarks/*.cc)
list(FILTER benchmarks EXCLUDE REGEX "/(accuracy|campaign|echo).cc$")
add_executable(surefoot_speed EXCLUDE_FROM_ALL ${benchmarks})
target_link_libraries(surefoot_speed PRIVATE surefoot_test_support benchmark::benchmark_main
  pcl::registration pcl::filters pcl::search pcl::kdtree)
add_executable(surefoot_echo EXCLUDE_FROM_ALL benchmarks/echo.cc)
target_link_libraries(surefoot_echo PRIVATE Surefoot::Grpc)
add_dependencies(surefoot_speed surefoot surefoot-server surefoot_echo)
add_executable(surefoot_accuracy EXCLUDE_FROM_ALL benchmarks/accuracy.cc)
target_link_libraries(surefoot_accuracy PRIVATE surefoot_test_support)
add_executable(surefoot_campaign EXCLUDE_FROM_ALL benchmarks/campaign.cc)
target_link_libraries(surefoot_campaign PRIVATE surefoot_test_support)
add_executable(write_fixtures EXCLUDE_FROM_ALL stored/write_fixtures.cc)
target_link_libraries(write_fixtures PRIVATE surefoot_test_support)
