#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "server/options.h"

namespace grpc {
class ServerCredentials;
}

namespace surefoot::server {

// Refuses options that would let strangers in or show them the traffic, unless they say `insecure`.
absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> CredentialsFor(
    const ServerOptions& options);

}  // namespace surefoot::server
