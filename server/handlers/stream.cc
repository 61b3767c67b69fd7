#include <mutex>

#include "server/handlers/handlers.h"
#include "server/session.h"

namespace surefoot {
namespace {

// Reads the next request only when the session has used up the last, which is what pushes back on
// a sender. Its lock is taken before the session's, and never held while estimating.
class StreamReactor final : public grpc::ServerBidiReactor<v1::StreamRequest, v1::StreamResponse>,
                            public Session::Stream {
 public:
  explicit StreamReactor(Registry& registry) : registry_(registry) {}

  void Start(std::shared_ptr<StreamReactor> self) {
    self_ = std::move(self);
    StartRead(&request_);
  }

  void Wake() override {
    const std::lock_guard lock(mutex_);
    if (finished_ || session_ == nullptr) return;
    const Session::Next next = session_->Poll(*this, writing_ ? nullptr : &response_);
    if (next.finish) return FinishOnce(*next.finish);
    if (next.write) {
      writing_ = true;
      StartWrite(&response_);
    }
    if (next.read && !reading_) {
      reading_ = true;
      StartRead(&request_);
    }
  }

  void OnReadDone(bool ok) override {
    // Only this reaction sets the session, so it can read it without the lock.
    if (session_ == nullptr && !Attach(ok)) return;
    if (ok) {
      session_->Submit(*this, request_);
    } else {
      session_->EndInput(*this);
    }
    {
      const std::lock_guard lock(mutex_);
      reading_ = !ok;
    }
    Wake();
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

  void OnCancel() override {
    const std::lock_guard lock(mutex_);
    FinishOnce(absl::CancelledError());
  }

  void OnDone() override {
    if (session_ != nullptr) session_->Detach(*this);
    const std::shared_ptr<StreamReactor> last = std::move(self_);
  }

 private:
  bool Attach(bool has_request) {
    const auto session =
        has_request
            ? registry_.Find(request_.session_id())
            : absl::InvalidArgumentError("the stream was empty. Send a request with a session_id.");
    if (session.ok()) (*session)->Attach(self_);
    const std::lock_guard lock(mutex_);
    if (session.ok()) {
      session_ = *session;
    } else {
      FinishOnce(session.status());
    }
    return session.ok();
  }

  void FinishOnce(const absl::Status& status) {
    if (!std::exchange(finished_, true)) Finish(ToGrpc(status));
  }

  Registry& registry_;
  std::shared_ptr<StreamReactor> self_;
  v1::StreamRequest request_;
  v1::StreamResponse response_;

  std::mutex mutex_;
  std::shared_ptr<Session> session_;
  bool reading_ = true;
  bool writing_ = false;
  bool finished_ = false;
};

}  // namespace

grpc::ServerBidiReactor<v1::StreamRequest, v1::StreamResponse>* HandleStream(Registry& registry) {
  const auto reactor = std::make_shared<StreamReactor>(registry);
  reactor->Start(reactor);
  return reactor.get();
}

}  // namespace surefoot
