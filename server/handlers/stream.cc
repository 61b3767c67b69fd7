#include <mutex>

#include "core/base/status.h"
#include "server/handlers/handlers.h"

namespace surefoot {
namespace {

// Reads the next request only when the session has used up the last, which is what pushes back on
// a sender. Its lock is taken before the session's, and never held while estimating.
class StreamReactor final : public grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>,
                            public Session::Stream {
 public:
  explicit StreamReactor(Call call) : call_(std::move(call)) {}

  void Start(std::shared_ptr<StreamReactor> self) {
    self_ = std::move(self);
    call_.owner.ok() ? StartRead(&in_) : End(call_.owner.status());
  }

  void Wake() override {
    const std::lock_guard lock(mutex_);
    if (finished_ || session_ == nullptr) return;
    const Session::Next next = session_->Poll(*this, writing_ ? nullptr : &response_);
    if (next.finish) return FinishOnce(*next.finish);
    if (next.write) {
      writing_ = true;
      out_ = Serialize(response_);
      StartWrite(&out_);
    }
    if (next.read && !reading_) {
      reading_ = true;
      StartRead(&in_);
    }
  }

  void OnReadDone(bool ok) override {
    const absl::Status parsed = ok ? Parse(in_, request_) : absl::OkStatus();
    // The session is set before the second read starts, so this needs no lock.
    if (session_ == nullptr) {
      if (!ok) return End(BadInput("the stream was empty. Send a request with a session_id."));
      if (!parsed.ok()) return End(parsed);
      return call_.workers.Submit([self = self_](std::chrono::nanoseconds) { self->Attach(self); });
    }
    if (!ok || !parsed.ok()) {
      session_->EndInput(*this, parsed);
      return Wake();
    }
    session_->Submit(*this, request_);
    ReadOn();
  }

  void OnWriteDone(bool ok) override {
    if (!ok) return OnCancel();
    {
      const std::lock_guard lock(mutex_);
      writing_ = false;
    }
    session_->Resume();
    Wake();
  }

  void OnCancel() override { End(absl::CancelledError()); }

  void OnDone() override {
    std::unique_lock lock(mutex_);
    const std::shared_ptr<Session> session = session_;
    const std::shared_ptr<StreamReactor> last = std::move(self_);
    lock.unlock();
    if (session != nullptr) session->Detach(*this);
  }

 private:
  // On a worker, while the call may be cancelled.
  void Attach(const std::shared_ptr<StreamReactor>& self) {
    const auto session =
        call_.registry.Find({*call_.owner, request_.session_id()}, Claim::kTakeOver);
    if (!session.ok()) return End(session.status());
    // A stream that its client gave up while it waited must not take over from the next one.
    if (const std::lock_guard lock(mutex_); finished_) return;
    (*session)->Attach(self, request_);
    (*session)->Submit(*this, request_);
    {
      const std::lock_guard lock(mutex_);
      if (finished_) return (*session)->Detach(*this);
      session_ = *session;
    }
    ReadOn();
  }

  void ReadOn() {
    {
      const std::lock_guard lock(mutex_);
      reading_ = false;
    }
    Wake();
  }

  void End(const absl::Status& status) {
    const std::lock_guard lock(mutex_);
    FinishOnce(status);
  }

  void FinishOnce(const absl::Status& status) {
    if (!std::exchange(finished_, true)) Finish(call_.End(status));
  }

  const Call call_;
  std::shared_ptr<StreamReactor> self_;
  grpc::ByteBuffer in_;
  grpc::ByteBuffer out_;
  v1::StreamRequest request_;
  v1::StreamResponse response_;

  std::mutex mutex_;
  std::shared_ptr<Session> session_;
  bool reading_ = true;
  bool writing_ = false;
  bool finished_ = false;
};

}  // namespace

grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>* HandleStream(Call call) {
  const auto reactor = std::make_shared<StreamReactor>(std::move(call));
  reactor->Start(reactor);
  return reactor.get();
}

}  // namespace surefoot
