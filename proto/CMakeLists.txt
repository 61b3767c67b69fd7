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

surefoot_library(surefoot_proto ${messages} ${service})
target_include_directories(surefoot_proto SYSTEM PUBLIC $<BUILD_INTERFACE:${generated}>)
target_link_libraries(surefoot_proto PUBLIC protobuf::libprotobuf PkgConfig::Grpc)
