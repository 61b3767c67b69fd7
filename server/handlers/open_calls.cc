#include "server/handlers/open_calls.h"

#include "absl/strings/str_cat.h"

namespace surefoot::handlers {
namespace {

// Longer than a client that is at work pauses between two messages.
constexpr std::chrono::seconds kIdle(1);

}  // namespace

std::vector<std::shared_ptr<Reactor>> OpenCalls::Open(Calls& calls) {
  std::vector<std::shared_ptr<Reactor>> open;
  std::erase_if(calls, [&](const std::weak_ptr<Reactor>& weak) {
    std::shared_ptr<Reactor> call = weak.lock();
    const bool over = call == nullptr || call->concluded();
    if (!over) open.push_back(std::move(call));
    return over;
  });
  return open;
}

absl::Status OpenCalls::Admit(const std::string& owner, const std::string& method, const Cap& cap,
                              const std::shared_ptr<Reactor>& call) {
  const std::lock_guard lock(mutex_);
  Calls& calls = calls_[{owner, method}];
  if (calls.size() >= cap.calls) {
    std::vector<std::shared_ptr<Reactor>> counted = Open(calls);
    if (cap.waiting && counted.size() < Cap().calls)
      std::erase_if(counted,
                    [](const auto& each) { return each->Waited() == std::chrono::nanoseconds(); });
    if (counted.size() >= cap.calls) {
      const absl::Status full = absl::ResourceExhaustedError(
          absl::StrCat("this owner already has ", counted.size(), " calls of ", method,
                       " open. Close one, or try again later."));
      const auto& idlest = *std::ranges::max_element(counted, {}, &Reactor::Waited);
      if (idlest->Waited() < kIdle) return full;
      idlest->Conclude(full);
    }
  }
  calls.push_back(call);
  return absl::OkStatus();
}

void OpenCalls::Tend() {
  const std::lock_guard lock(mutex_);
  for (auto& [key, calls] : calls_) {
    for (const std::shared_ptr<Reactor>& call : Open(calls)) call->Tend();
  }
}

}  // namespace surefoot::handlers
