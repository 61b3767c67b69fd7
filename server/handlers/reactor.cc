#include "server/handlers/reactor.h"

#include "server/handlers/wire.h"

namespace surefoot::handlers {

void Reactor::Start(const absl::Status& admission, std::chrono::duration<double> patience) {
  {
    const std::lock_guard lock(mutex_);
    self_ = shared_from_this();
  }
  if (!admission.ok()) return Conclude(admission);
  patience_s_ = patience.count();
  ReadNext(true);
}

void Reactor::Conclude(const absl::Status& status, const google::protobuf::Message* last) {
  const std::lock_guard lock(mutex_);
  if (concluded_.exchange(true)) return;
  if (call_.method != nullptr) call_.services.metrics.CountCall(call_.method, status.code());
  // The two share their codes. The message travels in a header, of which clients take only 8 KiB.
  constexpr size_t kMaxTextBytes = 2000;
  const grpc::Status end(static_cast<grpc::StatusCode>(status.code()),
                         std::string(status.message().substr(0, kMaxTextBytes)));
  if (last == nullptr) return Finish(end);
  out_ = Serialize(*last);
  StartWriteAndFinish(&out_, {}, end);
}

std::chrono::nanoseconds Reactor::Waited() const {
  const std::chrono::nanoseconds since = waiting_since_;
  return since == std::chrono::nanoseconds() ? since : server::SteadyNow() - since;
}

void Reactor::Tend() {
  const double waited_s = Seconds(Waited());
  if (waited_s == 0) return;
  if (const absl::Status status = call_.authorize(); !status.ok()) return Conclude(status);
  if (waited_s > patience_s_)
    Conclude(absl::DeadlineExceededError(absl::StrCat(
        "the client did nothing for ", std::lround(waited_s), " s. Keep sending, and reading.")));
}

void Reactor::ReadNext(bool impatient) {
  const std::lock_guard lock(mutex_);
  if (concluded_) return;
  if (impatient) waiting_since_ = server::SteadyNow();
  StartRead(&in_);
}

void Reactor::WriteOut(const google::protobuf::Message& message, bool impatient) {
  grpc::ByteBuffer bytes = Serialize(message);
  const std::lock_guard lock(mutex_);
  if (concluded_) return;
  if (impatient) waiting_since_ = server::SteadyNow();
  out_.Swap(&bytes);
  StartWrite(&out_);
}

void Reactor::Work(std::function<absl::Status()> work) {
  call_.workers.Submit(call_.owner, [self = shared_from_this(),
                                     work = std::move(work)](std::chrono::nanoseconds waited) {
    if (self->concluded_) return;
    const absl::Status status =
        waited < kPatience
            ? work()
            : absl::UnavailableError(
                  "this owner's earlier calls keep the server busy. Try again later.");
    if (!status.ok()) self->Conclude(status);
  });
}

void Reactor::OnReadDone(bool ok) {
  {
    const std::lock_guard lock(mutex_);
    waiting_since_ = std::chrono::nanoseconds();
    if (concluded_) return;
  }
  OnRequest(ok);
}

void Reactor::OnWriteDone(bool ok) {
  {
    const std::lock_guard lock(mutex_);
    waiting_since_ = std::chrono::nanoseconds();
    if (concluded_) return;
  }
  ok ? OnWritten() : OnCancel();
}

void Reactor::OnDone() {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<Reactor> last = std::move(self_);
  lock.unlock();
  OnGone();
}

}  // namespace surefoot::handlers
