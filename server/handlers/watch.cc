#include <mutex>
#include <optional>

#include "core/base/ring.h"
#include "core/base/status.h"
#include "server/convert/output.h"
#include "server/handlers/handlers.h"

namespace surefoot {
namespace {

class WatchReactor final : public grpc::ServerWriteReactor<grpc::ByteBuffer>,
                           public Session::Watcher {
 public:
  explicit WatchReactor(Call call) : call_(std::move(call)) {}

  absl::Status Start(const std::shared_ptr<WatchReactor>& self, grpc::ByteBuffer& bytes) {
    self_ = self;
    SUREFOOT_RETURN_IF_ERROR(call_.owner.status());
    v1::WatchRequest request;
    SUREFOOT_RETURN_IF_ERROR(Parse(bytes, request));
    period_s_ = request.max_rate() > 0 ? 1 / request.max_rate() : 0;
    call_.workers.Submit(
        [self, key = SessionKey{*call_.owner, request.session_id()}](std::chrono::nanoseconds) {
          const auto session = self->call_.registry.Find(key, Claim::kIfIdle);
          const absl::Status status = session.ok() ? (*session)->Watch(self) : session.status();
          if (!status.ok()) self->End(status);
        });
    return absl::OkStatus();
  }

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
      Finish(call_.End(*end_));
    } else if (!writing_ && !backlog_.empty()) {
      ToProto(backlog_.front(), message_);
      backlog_.PopFront();
      writing_ = true;
      out_ = Serialize(message_);
      StartWrite(&out_);
    }
  }

  const Call call_;
  double period_s_ = 0;
  std::shared_ptr<WatchReactor> self_;

  std::mutex mutex_;
  Ring<Estimate> backlog_;
  std::optional<Stamp> last_;
  v1::Estimate message_;
  grpc::ByteBuffer out_;
  std::optional<absl::Status> end_;
  bool writing_ = false;
  bool finished_ = false;
};

}  // namespace

grpc::ServerWriteReactor<grpc::ByteBuffer>* HandleWatch(Call call, grpc::ByteBuffer request) {
  const auto reactor = std::make_shared<WatchReactor>(std::move(call));
  if (const absl::Status status = reactor->Start(reactor, request); !status.ok())
    reactor->End(status);
  return reactor.get();
}

}  // namespace surefoot
