#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/library/stream.h"
#include "surefoot/v1/service.pb.h"

namespace grpc {
class Channel;
}

namespace surefoot {

// A connection to a server. Its calls block, so make them outside the control loop. Thread safe.
class Client {
 public:
  // HOST:PORT or unix:PATH. It connects at the first call.
  explicit Client(const std::string& address);
  explicit Client(std::shared_ptr<grpc::Channel> channel, std::string name = "the server");

  // With an empty `id` the session gets a random one.
  absl::StatusOr<v1::Session> CreateSession(const v1::SessionConfig& config,
                                            v1::SessionMode mode = v1::SESSION_MODE_LIVE,
                                            const std::string& id = "") const;
  absl::StatusOr<v1::Session> GetSession(const std::string& id) const;
  absl::StatusOr<std::vector<v1::Session>> ListSessions() const;
  absl::Status DeleteSession(const std::string& id) const;

  // Returns at once; errors show in Stream::status.
  std::unique_ptr<Stream> OpenStream(const std::string& id, Stream::Options options = {}) const;

  // Calls `see` with the session's estimates until it returns false or the session finishes.
  absl::Status Watch(const std::string& id, double max_rate_hz,
                     const std::function<bool(const v1::Estimate&)>& see) const;

 private:
  std::shared_ptr<grpc::Channel> channel_;
  std::string name_;
};

}  // namespace surefoot
