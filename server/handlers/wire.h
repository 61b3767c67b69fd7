// Messages come as bytes, so that nothing is parsed before its size has been checked.
#pragma once

#include <grpcpp/support/byte_buffer.h>

#include "absl/status/status.h"
#include "surefoot/v1/service.pb.h"

namespace surefoot::handlers {

// Each empties `bytes`, and refuses a message that is missing, too large or malformed.
absl::Status Parse(grpc::ByteBuffer& bytes, google::protobuf::Message& message);
absl::Status Parse(grpc::ByteBuffer& bytes, v1::StreamRequest& request);

grpc::ByteBuffer Serialize(const google::protobuf::Message& message);

}  // namespace surefoot::handlers
