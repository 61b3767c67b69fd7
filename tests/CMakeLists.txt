if(SUREFOOT_SANITIZER MATCHES fuzzer)
  add_subdirectory(fuzz)
  return()
endif()

find_package(GTest REQUIRED)
find_package(benchmark REQUIRED)
include(GoogleTest)

file(GLOB support CONFIGURE_DEPENDS support/*.cc)
surefoot_library(surefoot_test_support ${support})
target_link_libraries(surefoot_test_support PUBLIC surefoot_cli tsl::robin_map)
target_compile_definitions(surefoot_test_support PUBLIC
  SUREFOOT_SOURCE_DIR="${PROJECT_SOURCE_DIR}" SUREFOOT_BIN_DIR="${CMAKE_RUNTIME_OUTPUT_DIRECTORY}")

add_executable(surefoot_example ${PROJECT_SOURCE_DIR}/client/example.cc)
target_link_libraries(surefoot_example PRIVATE surefoot::client)

file(GLOB_RECURSE tests CONFIGURE_DEPENDS *_test.cc)
add_executable(surefoot_tests ${tests})
# The tests' own code is slow to optimise and does little of the work.
target_compile_options(surefoot_tests PRIVATE -O0)
target_link_libraries(surefoot_tests PRIVATE surefoot_test_support GTest::gmock_main)
surefoot_precompile(surefoot_tests filesystem gmock/gmock.h surefoot/v1/service.pb.h)
add_dependencies(surefoot_tests surefoot surefoot-server surefoot_example)
gtest_discover_tests(surefoot_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 300)

foreach(script python/client_test report/browser_test released/contract_test)
  add_test(NAME ${script}
    COMMAND /usr/bin/python3 ${CMAKE_CURRENT_SOURCE_DIR}/${script}.py ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  set_tests_properties(${script} PROPERTIES TIMEOUT 600)
endforeach()

# A release's own examples, unchanged. They must see only the headers that are installed.
add_test(NAME released/examples
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/released/examples ${PROJECT_BINARY_DIR})
set_tests_properties(released/examples PROPERTIES TIMEOUT 600)

# The test of the threads, alone, to be built under ThreadSanitizer.
if(SUREFOOT_SANITIZER)
  add_executable(surefoot_session_tests server/session_test.cc)
  target_link_libraries(surefoot_session_tests PRIVATE surefoot_test_support GTest::gmock_main)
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
