#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/handlers/reactor.h"

namespace surefoot::handlers {

// The calls that are under way, so that no owner has too many and none waits for ever. Thread safe.
class OpenCalls {
 public:
  // How many calls of one method an owner may have. With `waiting`, only those that wait for their
  // client count.
  struct Cap {
    size_t calls = 1024;
    bool waiting = false;
  };

  // At the cap, a call whose client has long been idle makes room.
  absl::Status Admit(const std::string& owner, const std::string& method, const Cap& cap,
                     const std::shared_ptr<Reactor>& call);

  void Tend();

 private:
  using Calls = std::vector<std::weak_ptr<Reactor>>;

  // Forgets those that are over, and gives the others.
  static std::vector<std::shared_ptr<Reactor>> Open(Calls& calls);

  std::mutex mutex_;
  std::map<std::pair<std::string, std::string>, Calls> calls_;
};

}  // namespace surefoot::handlers
