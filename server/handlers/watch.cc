#include <mutex>
#include <optional>

#include "core/ring.h"
#include "server/convert/output.h"
#include "server/handlers/handlers.h"
#include "server/session.h"

namespace surefoot {
namespace {

class WatchReactor final : public grpc::ServerWriteReactor<v1::Estimate>, public Session::Watcher {
 public:
  explicit WatchReactor(double max_rate) : period_s_(max_rate > 0 ? 1 / max_rate : 0) {}

  void Own(std::shared_ptr<WatchReactor> self) { self_ = std::move(self); }

  void See(std::span<const Estimate> estimates) override {
    const std::lock_guard lock(mutex_);
    for (const Estimate& estimate : estimates) {
      if (last_ && std::abs(Seconds(estimate.stamp - *last_)) < period_s_) continue;
      last_ = estimate.stamp;
      if (backlog_.size() == kBacklog) backlog_.PopFront();
      backlog_.PushBack(estimate);
    }
    Proceed();
  }

  void End(const absl::Status& status) override {
    const std::lock_guard lock(mutex_);
    end_ = status;
    Proceed();
  }

  void OnWriteDone(bool ok) override {
    const std::lock_guard lock(mutex_);
    writing_ = false;
    if (!ok) end_ = absl::CancelledError();
    Proceed();
  }

  void OnCancel() override { End(absl::CancelledError()); }
  void OnDone() override { const std::shared_ptr<WatchReactor> last = std::move(self_); }

 private:
  static constexpr size_t kBacklog = 256;

  void Proceed() {
    if (finished_) return;
    if (end_ && (!end_->ok() || (backlog_.empty() && !writing_))) {
      finished_ = true;
      Finish(ToGrpc(*end_));
    } else if (!writing_ && !backlog_.empty()) {
      ToProto(backlog_.front(), message_);
      backlog_.PopFront();
      writing_ = true;
      StartWrite(&message_);
    }
  }

  const double period_s_;
  std::shared_ptr<WatchReactor> self_;

  std::mutex mutex_;
  Ring<Estimate> backlog_;
  std::optional<Stamp> last_;
  v1::Estimate message_;
  std::optional<absl::Status> end_;
  bool writing_ = false;
  bool finished_ = false;
};

}  // namespace

grpc::ServerWriteReactor<v1::Estimate>* HandleWatch(Registry& registry,
                                                    const v1::WatchRequest& request) {
  const auto reactor = std::make_shared<WatchReactor>(request.max_rate());
  reactor->Own(reactor);
  const auto session = registry.Find(request.session_id());
  const absl::Status status = session.ok() ? (*session)->Watch(reactor) : session.status();
  if (!status.ok()) reactor->End(status);
  return reactor.get();
}

}  // namespace surefoot
