# gRPC's own CMake package needs all its plugins to be installed, and pkg-config takes 20 s over it.
find_path(GRPC_INCLUDE_DIR grpcpp/grpcpp.h REQUIRED)
find_library(GRPC_CPP grpc++ REQUIRED)
find_library(GRPC_CORE grpc REQUIRED)
find_library(GRPC_GPR gpr REQUIRED)
if(NOT TARGET Surefoot::Grpc)
  add_library(Surefoot::Grpc INTERFACE IMPORTED)
  target_include_directories(Surefoot::Grpc INTERFACE ${GRPC_INCLUDE_DIR})
  # Its headers call into Abseil, and later versions into more of it.
  target_link_libraries(Surefoot::Grpc INTERFACE ${GRPC_CPP} ${GRPC_CORE} ${GRPC_GPR} absl::cord absl::statusor
    absl::synchronization $<TARGET_NAME_IF_EXISTS:absl::check> $<TARGET_NAME_IF_EXISTS:absl::log>)
endif()
