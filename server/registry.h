#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/icp_pool.h"
#include "surefoot/v1/service.pb.h"

namespace surefoot {

class Session;

// The server's sessions, by id. Thread safe.
class Registry {
 public:
  // When the server is full, sessions that have had no stream for this long make room.
  static constexpr std::chrono::minutes kAbandoned{10};

  Registry(size_t max_sessions, IcpPool& pool) : max_sessions_(max_sessions), pool_(pool) {}

  absl::StatusOr<std::shared_ptr<Session>> Create(const v1::CreateSessionRequest& request);
  absl::StatusOr<std::shared_ptr<Session>> Find(const std::string& id) const;
  std::vector<std::shared_ptr<Session>> All() const;
  absl::Status Delete(const std::string& id);

  // Closes every session, and refuses new ones.
  void Close();

 private:
  const size_t max_sessions_;
  IcpPool& pool_;
  mutable std::mutex mutex_;
  std::map<std::string, std::shared_ptr<Session>> sessions_;
  bool closed_ = false;
};

}  // namespace surefoot
