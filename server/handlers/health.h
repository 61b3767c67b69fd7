#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "server/handlers/reactor.h"

namespace surefoot::handlers {

// gRPC's standard health service. Thread safe.
class HealthChecks {
 public:
  // For Check, or for Watch if it `follows`.
  std::shared_ptr<Reactor> Handle(Call call, bool follows);

  // From now on the server is not serving.
  void Drain();

 private:
  class Asker;

  std::mutex mutex_;
  bool draining_ = false;
  std::vector<std::weak_ptr<Asker>> followers_;
};

}  // namespace surefoot::handlers
