#include <google/protobuf/arena.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/impl/codegen/proto_utils.h>

#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "client/library/call.h"
#include "client/library/send_buffer.h"

namespace surefoot {
namespace {

using Clock = std::chrono::steady_clock;
using Lock = std::unique_lock<std::mutex>;

constexpr const char* kMethod = "/surefoot.v1.Surefoot/Stream";
constexpr size_t kBatchesAhead = 2;

// Leg samples yield no estimate, so while the IMU is running they wait for its next sample, and
// share its request. The stream's thread sends any that have waited a tick.
constexpr std::chrono::milliseconds kImuRunning(20);
constexpr std::chrono::milliseconds kTick(20);

// Responses are parsed into this much reused memory, which saves a dozen allocations an estimate.
constexpr size_t kArenaBytes = size_t{1} << 20;

bool IsLegSample(const v1::Measurement& m) {
  return m.has_joints() || m.has_feet() || m.has_contacts() || m.has_foot_forces();
}

std::string AsRequest(v1::Measurement& measurement) {
  v1::StreamRequest request;
  request.mutable_measurements()->UnsafeArenaAddAllocated(&measurement);
  std::string bytes = request.SerializeAsString();
  request.mutable_measurements()->UnsafeArenaReleaseLast();
  return bytes;
}

grpc::Slice Share(const std::shared_ptr<std::string>& bytes) {
  using Owner = std::shared_ptr<std::string>;
  return {bytes->data(), bytes->size(), [](void* owner) { delete static_cast<Owner*>(owner); },
          new Owner(bytes)};
}

// A write starts on the thread that has something to send, so an IMU sample changes no thread. All
// else happens on the stream's own. The lock is never held across a call to gRPC.
class GrpcStream final : public Stream {
 public:
  GrpcStream(std::shared_ptr<const Endpoint> endpoint, std::string id, Options options)
      : endpoint_(std::move(endpoint)),
        id_(std::move(id)),
        options_(std::move(options)),
        buffer_(options_.buffer_bytes) {
    header_.mutable_received();
    thread_ = std::thread([this] { Run(); });
  }

  ~GrpcStream() override {
    Lock lock(mutex_);
    stopping_ = true;
    std::shared_ptr<Call> call = call_;
    lock.unlock();
    changed_.notify_all();
    if (call != nullptr) call->context.TryCancel();
    thread_.join();
    call = call_ = nullptr;
    events_.Shutdown();
    for (Event event; events_.Next(&event.tag, &event.ok);) {
    }
  }

  bool Send(v1::Measurement measurement) override {
    std::string bytes = AsRequest(measurement);
    const Clock::time_point now = Clock::now();
    Lock lock(mutex_);
    if (closed_ || !buffer_.MakeRoom(bytes.size(), connected_)) {
      ++dropped_;
      return false;
    }
    buffer_.Add(std::move(bytes), 1, false);
    if (measurement.has_imu()) last_imu_ = now;
    if (!IsLegSample(measurement) || now > last_imu_ + kImuRunning) WriteNext(std::move(lock));
    return true;
  }

  std::shared_ptr<const v1::Estimate> Latest() const override { return Get(latest_); }
  uint64_t dropped() const override { return Get(dropped_); }
  bool connected() const override { return Get(connected_); }
  absl::Status status() const override { return Get(end_).value_or(absl::OkStatus()); }

  uint64_t unprotected() const override {
    const Lock lock(mutex_);
    return buffer_.forgotten();
  }

  absl::Status SendAndWait(v1::StreamRequest batch) override {
    batch.clear_session_id();
    batch.clear_sequence();
    batch.clear_received();
    std::string bytes = batch.SerializeAsString();
    Lock lock(mutex_);
    if (absl::Status status =
            Wait(lock, [this] { return !closed_ && buffer_.unsent() < kBatchesAhead; });
        !status.ok())
      return status;
    if (end_) return absl::FailedPreconditionError("the session has finished. Create a new one.");
    closed_ = batch.finish();
    buffer_.MakeRoom(bytes.size(), connected_);
    if (!bytes.empty()) buffer_.Add(std::move(bytes), batch.measurements_size(), batch.finish());
    WriteNext(std::move(lock));
    return absl::OkStatus();
  }

  absl::StatusOr<v1::Summary> Finish() override {
    v1::StreamRequest last;
    last.set_finish(true);
    Lock lock(mutex_);
    if (!std::exchange(closed_, true)) buffer_.Add(last.SerializeAsString(), 0, true);
    WriteNext(std::move(lock));
    lock = Lock(mutex_);
    if (absl::Status status = Wait(lock, [] { return false; }); !status.ok()) return status;
    return summary_.value_or(v1::Summary());
  }

 private:
  struct Call {
    grpc::ClientContext context;
    std::unique_ptr<grpc::GenericClientAsyncReaderWriter> rpc;
  };
  struct Event {
    void* tag = nullptr;
    bool ok = false;
  };

  template <typename T>
  T Get(const T& member) const {
    const Lock lock(mutex_);
    return member;
  }

  // Until `ready`, or the stream's end, or the end of patience with a broken connection.
  template <typename Ready>
  absl::Status Wait(Lock& lock, Ready ready) {
    while (!end_ && !ready()) {
      if (!broken_) {
        changed_.wait(lock);
      } else if (const auto until = *broken_ + endpoint_->patience;
                 endpoint_->reached && Clock::now() < until) {
        changed_.wait_until(lock, until);
      } else {
        return breakage_;
      }
    }
    return end_.value_or(absl::OkStatus());
  }

  void WriteNext(Lock lock) {
    const SendBuffer::Batch* batch = connected_ && !writing_ ? buffer_.Take() : nullptr;
    if (batch == nullptr) return;
    writing_ = true;
    header_.set_sequence(*base_ + batch->first);
    const std::array slices = {grpc::Slice(header_.SerializeAsString()), Share(batch->bytes)};
    const std::shared_ptr<Call> call = call_;
    lock.unlock();
    changed_.notify_all();
    call->rpc->Write(grpc::ByteBuffer(slices.data(), slices.size()), &writing_);
  }

  void Run() {
    for (Backoff backoff;;) {
      const absl::Status status = RunCall();
      Lock lock(mutex_);
      if (summary_ || stopping_ || !absl::IsUnavailable(status)) {
        closed_ = true;
        end_ = summary_ && absl::IsUnavailable(status) ? absl::OkStatus() : status;
        return changed_.notify_all();
      }
      if (!broken_) {
        broken_ = Clock::now();
        backoff = {};
      }
      // The first error is the cause, and the later ones only say that the server is still away.
      if (breakage_.ok()) breakage_ = status;
      changed_.notify_all();
      changed_.wait_for(lock, backoff.Next(), [this] { return stopping_; });
    }
  }

  absl::Status RunCall() {
    const auto call = std::make_shared<Call>();
    if (absl::Status status = endpoint_->Prepare(id_, call->context); !status.ok()) return status;
    call->rpc =
        grpc::GenericStub(endpoint_->channel).PrepareCall(&call->context, kMethod, &events_);
    Lock lock(mutex_);
    if (stopping_) return absl::CancelledError();
    call_ = call;
    v1::StreamRequest hello;
    hello.set_session_id(id_);
    *hello.mutable_received() = header_.received();
    lock.unlock();

    Event event;
    call->rpc->StartCall(call.get());
    events_.Next(&event.tag, &event.ok);
    const absl::Status own = event.ok ? Exchange(*call, hello) : absl::OkStatus();
    grpc::Status status;
    call->rpc->Finish(&status, call.get());
    events_.Next(&event.tag, &event.ok);
    return own.ok() ? endpoint_->Explain(status) : own;
  }

  // Reads and writes until the call ends. Returns an error if it is the one to end it.
  absl::Status Exchange(Call& call, const v1::StreamRequest& hello) {
    const grpc::Slice slice(hello.SerializeAsString());
    {
      const Lock lock(mutex_);
      writing_ = true;
    }
    call.rpc->Write(grpc::ByteBuffer(&slice, 1), &writing_);
    grpc::ByteBuffer in;
    call.rpc->Read(&in, &in);
    absl::Status status;
    for (bool reading = true; reading || Get(writing_);) {
      Event event;
      const bool happened =
          events_.AsyncNext(&event.tag, &event.ok, std::chrono::system_clock::now() + kTick) ==
          grpc::CompletionQueue::GOT_EVENT;
      if (happened && event.tag == &in) {
        if (event.ok) status = Receive(in);
        reading = event.ok && status.ok();
        if (reading) call.rpc->Read(&in, &in);
        if (!status.ok()) call.context.TryCancel();
      }
      Lock lock(mutex_);
      if (happened && event.tag == &writing_) writing_ = false;
      if (!reading || (happened && !event.ok)) connected_ = false;
      WriteNext(std::move(lock));
    }
    return status;
  }

  absl::Status Receive(grpc::ByteBuffer& bytes) {
    google::protobuf::Arena arena(arena_.data(), arena_.size());
    auto& response = *google::protobuf::Arena::CreateMessage<v1::StreamResponse>(&arena);
    if (!grpc::SerializationTraits<v1::StreamResponse>::Deserialize(&bytes, &response).ok() ||
        !response.has_progress())
      return absl::FailedPreconditionError(
          endpoint_->name + " does not answer as surefoot-server does. Check the address.");
    std::shared_ptr<const v1::Estimate> newest;
    if (!response.estimates().empty())
      newest = std::make_shared<const v1::Estimate>(*response.estimates().rbegin());

    const v1::Progress& progress = response.progress();
    Lock lock(mutex_);
    if (newest != nullptr) latest_.swap(newest);
    if (response.has_summary()) summary_ = response.summary();
    if (!base_) base_ = progress.accepted();
    const auto own_number = [&](uint64_t sequence) {
      return sequence - std::min(sequence, *base_);
    };
    if (own_number(progress.accepted()) > buffer_.added())
      return absl::AbortedError("another client has fed the session in the meantime.");
    const bool greeting = broken_ || header_.received().counts().empty();
    if (greeting) {
      buffer_.Rewind(own_number(progress.accepted()));
      connected_ = true;
      broken_.reset();
      breakage_ = absl::OkStatus();
      endpoint_->reached = true;
      changed_.notify_all();
    }
    buffer_.Acknowledge(own_number(progress.acknowledged()));
    buffer_.Answer(own_number(progress.answered()));
    *header_.mutable_received() = progress.cursor();
    lock.unlock();
    if (options_.on_response) options_.on_response(response);
    return absl::OkStatus();
  }

  const std::shared_ptr<const Endpoint> endpoint_;
  const std::string id_;
  const Options options_;
  grpc::CompletionQueue events_;
  std::vector<char> arena_ = std::vector<char>(kArenaBytes);

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::shared_ptr<Call> call_;
  SendBuffer buffer_;
  std::optional<uint64_t> base_;  // What the session had accepted before this stream.
  v1::StreamRequest header_;      // Goes in front of each batch, with the latest cursor.
  Clock::time_point last_imu_;
  uint64_t dropped_ = 0;
  bool connected_ = false;
  bool writing_ = false;
  bool closed_ = false;  // To more input.
  bool stopping_ = false;
  std::optional<Clock::time_point> broken_;
  absl::Status breakage_;
  std::shared_ptr<const v1::Estimate> latest_;
  std::optional<v1::Summary> summary_;
  std::optional<absl::Status> end_;

  std::thread thread_;
};

}  // namespace

std::unique_ptr<Stream> StartStream(std::shared_ptr<const Endpoint> endpoint, std::string id,
                                    StreamOptions options) {
  return std::make_unique<GrpcStream>(std::move(endpoint), std::move(id), std::move(options));
}

}  // namespace surefoot
