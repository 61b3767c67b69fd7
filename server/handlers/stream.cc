#include "core/base/status.h"
#include "proto/limits.h"
#include "server/handlers/handlers.h"
#include "server/handlers/wire.h"

namespace surefoot::handlers {
namespace {

// Each part costs more than its bytes.
constexpr size_t kMaxParts = 16384;

// Reads the next request only when the session says so, which is what pushes back on a sender.
class StreamReactor final : public Reactor, public session::Feed {
 public:
  using Reactor::Reactor;

  void Join(std::shared_ptr<session::Session> session) override {
    const std::lock_guard lock(session_mutex_);
    session_ = session;
  }
  bool ended() const override { return concluded(); }
  void Read() override { ReadNext(false); }
  void Write(const v1::StreamResponse& response) override { WriteOut(response, false); }
  void End(const absl::Status& status) override { Conclude(status); }
  uint64_t part_bytes() const override { return part_bytes_; }

  absl::Status Parse(v1::StreamRequest& request) override {
    SUREFOOT_RETURN_IF_ERROR(handlers::Parse(in_, request));
    if (request.part().empty()) return absl::OkStatus();
    part_bytes_ += request.part().size();
    if (part_bytes_ - joined_bytes_ > proto::kMaxMessageBytes || parts_.size() == kMaxParts)
      return absl::ResourceExhaustedError(
          "part: the parts make too large a request, or are too many. Send less at once.");
    std::string* part = request.release_part();
    parts_.emplace_back(
        part->data(), part->size(), [](void* owner) { delete static_cast<std::string*>(owner); },
        part);
    return absl::OkStatus();
  }

  absl::Status ParseParts(v1::StreamRequest& request) override {
    grpc::ByteBuffer joined(parts_.data(), parts_.size());
    parts_.clear();
    joined_bytes_ = part_bytes_;
    return handlers::Parse(joined, request);
  }

 private:
  std::shared_ptr<session::Feed> feed() { return {shared_from_this(), this}; }
  std::shared_ptr<session::Session> session() {
    const std::lock_guard lock(session_mutex_);
    return session_.lock();
  }

  void OnRequest(bool ok) override {
    if (const std::shared_ptr<session::Session> joined = session())
      return ok ? joined->Received(feed(), in_.Length()) : joined->InputEnded(feed());
    if (!ok)
      return Conclude(base::BadInput("the stream was empty. Send a request with a session_id."));
    Work([this]() -> absl::Status {
      v1::StreamRequest first;
      SUREFOOT_RETURN_IF_ERROR(Parse(first));
      return call_.registry.Attach(call_.owner, feed(), std::move(first));
    });
  }

  void OnWritten() override {
    if (const std::shared_ptr<session::Session> joined = session()) joined->Written(feed());
  }

  void OnGone() override {
    if (const std::shared_ptr<session::Session> joined = session()) joined->Detach(feed());
  }

  std::mutex session_mutex_;
  std::weak_ptr<session::Session> session_;
  std::vector<grpc::Slice> parts_;
  uint64_t part_bytes_ = 0;
  uint64_t joined_bytes_ = 0;
};

}  // namespace

std::shared_ptr<Reactor> HandleStream(Call call) {
  return std::make_shared<StreamReactor>(std::move(call));
}

}  // namespace surefoot::handlers
