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

// How to make a session.
struct SessionRecipe {
  v1::CreateSessionRequest request;
  std::string map;  // The file of a map that the server does not keep, or empty.
};

// A server, as its client knows it.
struct Endpoint {
  // After this much silence, a call that waits asks whether the server is still there. It gives one
  // that is only slow this long to say so, whatever its patience.
  static constexpr std::chrono::seconds kQuiet{1};
  static constexpr std::chrono::milliseconds kLeastPatience{3000};

  // Adds the token, and the session's id for a proxy to route by. After a failure of the
  // connection it waits a moment for a new one.
  absl::Status Prepare(const std::string& id, grpc::ClientContext& context) const;

  // A failure of the connection, rather than an answer of the server's, becomes UNAVAILABLE.
  absl::Status Explain(const grpc::Status& status) const;

  // Whether the server answers its health check by `deadline`, in whatever way.
  bool Answers(const std::string& id, std::chrono::steady_clock::time_point deadline) const;

  absl::Status StoppedAnswering() const;

  // The recipes of the live sessions that were made through it, for a stream to make one again.
  void Remember(SessionRecipe recipe) const;
  void Forget(const std::string& id) const;
  std::shared_ptr<const SessionRecipe> Recall(const std::string& id) const;

  const std::shared_ptr<grpc::Channel> channel;
  const std::string name;
  const std::string token;
  const std::chrono::milliseconds patience;

  // Until it has answered once, a failure more likely means a wrong address than a restart.
  mutable std::atomic<bool> reached = false;
  mutable std::atomic<bool> failing = false;

  mutable std::mutex mutex;
  mutable std::map<std::string, std::shared_ptr<const SessionRecipe>> recipes;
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

// Gives the server the recipe's map as a temporary one, under the name that its settings have.
absl::Status UploadMapOf(const Endpoint& endpoint, const SessionRecipe& recipe);

std::unique_ptr<Stream> StartStream(std::shared_ptr<const Endpoint> endpoint, std::string id,
                                    StreamOptions options);

}  // namespace surefoot
