#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "server/options.h"

namespace grpc {
class Channel;
}

namespace surefoot::server {

// A running server. Destroying it ends its streams and stops it.
class Server {
 public:
  static absl::StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options);
  virtual ~Server() = default;

  // Where it listens, with the port that it was given if it asked for 0.
  virtual std::string address() const = 0;
  virtual std::string metrics_address() const = 0;

  // Reads the tokens again. Calls that are open carry on.
  virtual void Reload() = 0;

  // Fails health checks from now on, so that a proxy sends new calls elsewhere.
  virtual void Drain() = 0;

  // For a client in the same process.
  virtual std::shared_ptr<grpc::Channel> InProcessChannel() = 0;
};

}  // namespace surefoot::server
