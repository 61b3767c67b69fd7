set(generated ${PROJECT_BINARY_DIR}/generated)
file(MAKE_DIRECTORY ${generated})
file(GLOB protos CONFIGURE_DEPENDS surefoot/v1/*.proto)
foreach(proto ${protos})
  get_filename_component(name ${proto} NAME_WE)
  list(APPEND messages ${generated}/surefoot/v1/${name}.pb.cc ${generated}/surefoot/v1/${name}.pb.h)
endforeach()
set(service ${generated}/surefoot/v1/service.grpc.pb.cc ${generated}/surefoot/v1/service.grpc.pb.h)

add_custom_command(
  OUTPUT ${messages} ${service}
  COMMAND protobuf::protoc -I${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=${generated} ${protos}
  COMMAND protobuf::protoc -I${CMAKE_CURRENT_SOURCE_DIR} --grpc_out=${generated}
          --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN} surefoot/v1/service.proto
  DEPENDS ${protos})

set(health ${generated}/health.pb.cc ${generated}/health.pb.h)
add_custom_command(OUTPUT ${health}
  COMMAND protobuf::protoc -I${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=${generated} health.proto
  DEPENDS health.proto)

add_custom_target(surefoot_generated DEPENDS ${messages} ${service} ${health})

surefoot_library(surefoot_messages ${messages})
target_include_directories(surefoot_messages SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_link_libraries(surefoot_messages PUBLIC protobuf::libprotobuf)
add_dependencies(surefoot_messages surefoot_generated)
# protoc gives each file the same private names.
set_target_properties(surefoot_messages PROPERTIES UNITY_BUILD OFF)

surefoot_library(surefoot_proto ${service})
target_link_libraries(surefoot_proto PUBLIC surefoot_messages PkgConfig::Grpc)

# For the server alone: a client's program may have its own copy.
if(SUREFOOT_SERVER)
  surefoot_library(surefoot_health ${health})
  target_link_libraries(surefoot_health PUBLIC surefoot_messages)
endif()
