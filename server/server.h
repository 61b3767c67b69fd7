#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"

namespace grpc {
class Channel;
}

namespace surefoot {

struct ServerOptions {
  std::string listen;   // HOST:PORT or unix:PATH. If it is empty, the server has no socket.
  int icp_threads = 0;  // Zero means one for each core.
  int max_sessions = 256;
};

// A running server. Destroying it ends its streams and stops it.
class Server {
 public:
  static absl::StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options);
  virtual ~Server() = default;

  // Where it listens, with the port that it was given if it asked for 0.
  virtual std::string address() const = 0;

  // For a client in the same process.
  virtual std::shared_ptr<grpc::Channel> InProcessChannel() = 0;
};

}  // namespace surefoot
