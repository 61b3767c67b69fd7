// What every call to the server has in common. Internal.
#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <atomic>
#include <chrono>
#include <map>
#include <mutex>
#include <string>

#include "absl/status/status.h"
#include "client/library/client.h"

namespace surefoot {

// A server, as its client knows it.
struct Endpoint {
  // Adds the token, and the session's id for a proxy to route by. After a failure of the
  // connection it waits a moment for a new one.
  absl::Status Prepare(const std::string& id, grpc::ClientContext& context) const;

  // A failure of the connection, rather than an answer of the server's, becomes UNAVAILABLE.
  absl::Status Explain(const grpc::Status& status) const;

  // Whether the server answers its health check by `deadline`, in whatever way.
  bool Answers(const std::string& id, std::chrono::steady_clock::time_point deadline) const;

  // The settings of the live sessions that were made through it, for a stream to make one again.
  void Remember(const std::string& id, std::shared_ptr<const v1::SessionConfig> config) const;
  std::shared_ptr<const v1::SessionConfig> Recall(const std::string& id) const;

  const std::shared_ptr<grpc::Channel> channel;
  const std::string name;
  const std::string token;
  const std::chrono::milliseconds patience;

  // Until it has answered once, a failure more likely means a wrong address than a restart.
  mutable std::atomic<bool> reached = false;
  mutable std::atomic<bool> failing = false;

  mutable std::mutex mutex;
  mutable std::map<std::string, std::shared_ptr<const v1::SessionConfig>> configs;
};

// The pauses between attempts.
class Backoff {
 public:
  std::chrono::milliseconds Next() { return pause_ = std::min(2 * pause_, kLongest); }

 private:
  static constexpr std::chrono::milliseconds kLongest{1000};
  std::chrono::milliseconds pause_{25};
};

std::shared_ptr<grpc::Channel> ChannelTo(const std::string& address, const ClientOptions& options);

std::unique_ptr<Stream> StartStream(std::shared_ptr<const Endpoint> endpoint, std::string id,
                                    StreamOptions options);

}  // namespace surefoot
