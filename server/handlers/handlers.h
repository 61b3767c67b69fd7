// One handler for each RPC. They only convert and pass on.
#pragma once

#include <grpcpp/support/server_callback.h>

#include "server/registry.h"

namespace surefoot {

// The two share their codes.
inline grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()), std::string(status.message())};
}

// Each reactor owns itself until gRPC is done with it.
grpc::ServerBidiReactor<v1::StreamRequest, v1::StreamResponse>* HandleStream(Registry& registry);
grpc::ServerWriteReactor<v1::Estimate>* HandleWatch(Registry& registry,
                                                    const v1::WatchRequest& request);

}  // namespace surefoot
