#include "core/base/ring.h"
#include "core/base/status.h"
#include "proto/limits.h"
#include "server/convert/output.h"
#include "server/handlers/handlers.h"
#include "server/handlers/wire.h"

namespace surefoot::handlers {
namespace {

class WatchReactor final : public Reactor, public session::Watcher {
 public:
  using Reactor::Reactor;

  void See(std::span<const Estimate> estimates, bool again) override {
    const std::lock_guard lock(backlog_mutex_);
    for (const Estimate& estimate : estimates) {
      if (!again && last_ && std::abs(Seconds(estimate.stamp - *last_)) < period_s_) continue;
      last_ = estimate.stamp;
      if (backlog_.size() == proto::kWatchBacklog) backlog_.PopFront();
      backlog_.PushBack(estimate);
    }
    Proceed();
  }

  void End(const absl::Status& status) override {
    const std::lock_guard lock(backlog_mutex_);
    end_ = status;
    Proceed();
  }

 private:
  void OnRequest(bool /*ok*/) override {
    Work([this]() -> absl::Status {
      v1::WatchRequest request;
      SUREFOOT_RETURN_IF_ERROR(Parse(in_, request));
      period_s_ = request.max_rate() > 0 ? 1 / request.max_rate() : 0;
      SUREFOOT_ASSIGN_OR_RETURN(
          const auto session,
          call_.registry.Find({call_.owner, request.session_id()}, storage::Claim::kIfIdle));
      session->Watch({shared_from_this(), this});
      return absl::OkStatus();
    });
  }

  void OnWritten() override {
    const std::lock_guard lock(backlog_mutex_);
    writing_ = false;
    Proceed();
  }

  void Proceed() {
    if (end_ && (!end_->ok() || (backlog_.empty() && !writing_))) return Conclude(*end_);
    if (writing_ || backlog_.empty()) return;
    convert::ToProto(backlog_.front(), message_);
    backlog_.PopFront();
    writing_ = true;
    WriteOut(message_, false);
  }

  double period_s_ = 0;
  std::mutex backlog_mutex_;
  base::Ring<Estimate> backlog_;
  std::optional<Stamp> last_;
  v1::Estimate message_;
  std::optional<absl::Status> end_;
  bool writing_ = false;
};

}  // namespace

std::shared_ptr<Reactor> HandleWatch(Call call) {
  return std::make_shared<WatchReactor>(std::move(call));
}

}  // namespace surefoot::handlers
