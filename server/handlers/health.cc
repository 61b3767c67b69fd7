#include "server/handlers/health.h"

#include "health.pb.h"
#include "server/handlers/wire.h"

namespace surefoot::handlers {

using Answer = grpc::health::v1::HealthCheckResponse;

class HealthChecks::Asker final : public Reactor {
 public:
  Asker(Call call, HealthChecks& checks, bool follows)
      : Reactor(std::move(call)), checks_(checks), follows_(follows) {}

  // Under the lock of the checks.
  void Tell() {
    Answer answer;
    answer.set_status(!known_             ? Answer::SERVICE_UNKNOWN
                      : checks_.draining_ ? Answer::NOT_SERVING
                                          : Answer::SERVING);
    if (!follows_) return Conclude(absl::OkStatus(), &answer);
    if (writing_ || told_ == answer.status()) return;
    writing_ = true;
    told_ = answer.status();
    WriteOut(answer, false);
  }

 private:
  // It needs no worker, so it shows that the server is there even while they are all busy.
  void OnRequest(bool /*ok*/) override {
    constexpr size_t kLongestRequest = 1024;
    grpc::health::v1::HealthCheckRequest request;
    known_ = in_.Length() < kLongestRequest && Parse(in_, request).ok() &&
             (request.service().empty() || request.service() == "surefoot.v1.Surefoot");
    in_.Clear();
    if (!known_ && !follows_)
      return Conclude(absl::NotFoundError(
          "the server has no such service. Ask for '', or for surefoot.v1.Surefoot."));
    const std::lock_guard lock(checks_.mutex_);
    if (follows_) {
      std::erase_if(checks_.followers_, [](const auto& other) { return other.expired(); });
      checks_.followers_.push_back(std::static_pointer_cast<Asker>(shared_from_this()));
    }
    Tell();
  }

  void OnWritten() override {
    const std::lock_guard lock(checks_.mutex_);
    writing_ = false;
    Tell();
  }

  HealthChecks& checks_;
  const bool follows_;
  bool known_ = false;
  bool writing_ = false;
  Answer::ServingStatus told_ = Answer::UNKNOWN;
};

std::shared_ptr<Reactor> HealthChecks::Handle(Call call, bool follows) {
  return std::make_shared<Asker>(std::move(call), *this, follows);
}

void HealthChecks::Drain() {
  const std::lock_guard lock(mutex_);
  draining_ = true;
  for (const auto& weak : followers_) {
    if (const std::shared_ptr<Asker> asker = weak.lock()) asker->Tell();
  }
}

}  // namespace surefoot::handlers
