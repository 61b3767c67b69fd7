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
target_precompile_headers(surefoot_messages PRIVATE <google/protobuf/generated_message_reflection.h>
  <google/protobuf/extension_set.h> <google/protobuf/wire_format.h> <google/protobuf/reflection_ops.h>)

surefoot_library(surefoot_proto ${service})
# The stubs only start calls, and streams do not go through them.
target_compile_options(surefoot_proto PRIVATE -O0)
target_link_libraries(surefoot_proto PUBLIC surefoot_messages Surefoot::Grpc)

# For the server alone: a client's program may have its own copy.
if(SUREFOOT_SERVER)
  surefoot_library(surefoot_health ${health})
  target_link_libraries(surefoot_health PUBLIC surefoot_messages)
endif()

# The headers that the server and the programs precompile once, for all their units.
if(SUREFOOT_SERVER)
  file(CONFIGURE OUTPUT nothing.cc CONTENT "")
  surefoot_library(surefoot_headers ${CMAKE_CURRENT_BINARY_DIR}/nothing.cc)
  target_link_libraries(surefoot_headers PRIVATE surefoot_proto Eigen3::Eigen absl::statusor)
  surefoot_precompile(surefoot_headers filesystem fstream iostream thread condition_variable random
    grpcpp/grpcpp.h surefoot/v1/service.pb.h surefoot/v1/storage.pb.h)
endif()
function(surefoot_share_headers target)
  if(SUREFOOT_SERVER)
    target_precompile_headers(${target} REUSE_FROM surefoot_headers)
    target_link_libraries(${target} PRIVATE $<BUILD_INTERFACE:surefoot_proto> $<BUILD_INTERFACE:Eigen3::Eigen>)
  endif()
endfunction()
