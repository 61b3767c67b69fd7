#include <grpcpp/generic/generic_stub.h>

#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>

#include "client/library/call.h"
#include "client/library/event_queue.h"
#include "client/library/parsed_response.h"
#include "client/library/robot_memory.h"
#include "client/library/send_buffer.h"
#include "client/library/unread.h"
#include "proto/limits.h"

namespace surefoot {
namespace {

using Clock = std::chrono::steady_clock;
using Lock = std::unique_lock<std::mutex>;

constexpr const char* kMethod = "/surefoot.v1.Surefoot/Stream";
constexpr size_t kBatchesAhead = 2;

// A callback that has taken this long gets a second thread to stand in for it.
constexpr std::chrono::milliseconds kSlowCallback(2);

std::string AsRequest(v1::Measurement& measurement) {
  v1::StreamRequest request;
  request.mutable_measurements()->UnsafeArenaAddAllocated(&measurement);
  std::string bytes = request.SerializeAsString();
  request.mutable_measurements()->UnsafeArenaReleaseLast();
  return bytes;
}

grpc::Slice Share(const library::SendBuffer::Piece& piece) {
  using Owner = std::shared_ptr<const std::string>;
  return {const_cast<char*>(piece.bytes->data()) + piece.offset, piece.size,
          [](void* owner) { delete static_cast<Owner*>(owner); }, new Owner(piece.bytes)};
}

// The tag and the length that make the bytes after them a request's `part`.
std::string PartPrefix(size_t size) {
  std::string prefix(1, v1::StreamRequest::kPartFieldNumber << 3 | 2);
  for (; size >= 0x80; size >>= 7) prefix += static_cast<char>(size | 0x80);
  return prefix + static_cast<char>(size);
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
  }

  bool Send(v1::Measurement measurement) override {
    using enum library::SendBuffer::Kind;
    std::string bytes = AsRequest(measurement);
    const Clock::time_point now = Clock::now();
    Lock lock(mutex_);
    if (!closed_ && !buffer_.MakeRoom(bytes.size(), connected_) && !measurement.has_scan())
      dropped_ += buffer_.DropScans(bytes.size());
    if (closed_ || !buffer_.MakeRoom(bytes.size(), false)) {
      ++dropped_;
      return false;
    }
    const bool can_wait = robot_.Note(measurement, now);
    buffer_.Add(std::move(bytes), 1, measurement.has_scan() ? kScan : can_wait ? kHeld : kDue, now);
    RelieveSlowCallback(now);
    WriteNext(std::move(lock), now);
    return true;
  }

  std::shared_ptr<const v1::Estimate> Latest() const override {
    const Lock lock(mutex_);
    return robot_.latest();
  }
  std::optional<std::chrono::nanoseconds> Age() const override {
    const Lock lock(mutex_);
    return robot_.Age(Clock::now());
  }
  std::shared_ptr<const v1::Terrain> LatestTerrain() const override { return Get(terrain_); }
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
    const Clock::time_point now = Clock::now();
    for (const v1::Measurement& measurement : batch.measurements()) robot_.Note(measurement, now);
    if (!bytes.empty())
      buffer_.Add(
          std::move(bytes), batch.measurements_size(),
          batch.finish() ? library::SendBuffer::Kind::kFinish : library::SendBuffer::Kind::kDue,
          now);
    RelieveSlowCallback(now);
    WriteNext(std::move(lock), now);
    return absl::OkStatus();
  }

  absl::Status Flush() override {
    Lock lock(mutex_);
    const uint64_t ticket = ++flushes_;
    if (!closed_) buffer_.Add("", 0, library::SendBuffer::Kind::kFlush, Clock::now());
    WriteNext(std::move(lock), Clock::now());
    lock = Lock(mutex_);
    return Wait(lock, [&] { return buffer_.flushes_done() >= ticket; });
  }

  absl::StatusOr<v1::Summary> Finish() override {
    v1::StreamRequest last;
    last.set_finish(true);
    Lock lock(mutex_);
    if (!std::exchange(closed_, true))
      buffer_.Add(last.SerializeAsString(), 0, library::SendBuffer::Kind::kFinish, Clock::now());
    WriteNext(std::move(lock), Clock::now());
    lock = Lock(mutex_);
    if (absl::Status status = Wait(lock, [] { return false; }); !status.ok()) return status;
    return summary_.value_or(v1::Summary());
  }

 private:
  struct Call {
    grpc::ClientContext context;
    std::unique_ptr<grpc::GenericClientAsyncReaderWriter> rpc;

    library::EventQueue::Operation start_or_finish;
    library::EventQueue::Operation read;
    library::EventQueue::Operation write;

    // These belong to the thread that takes the events.
    grpc::ByteBuffer in;
    bool reading = true;  // Whether more may come.
    bool read_started = false;
    absl::Status status;  // An error if this end has ended the call.
  };

  template <typename T>
  T Get(const T& member) const {
    const Lock lock(mutex_);
    return member;
  }

  // Until `ready`, or the stream's end, or the end of patience with a server that gives no sign.
  template <typename Ready>
  absl::Status Wait(Lock& lock, Ready ready) {
    for (Clock::time_point sign = Clock::now(); !end_ && !ready();) {
      sign = std::max(sign, heard_);
      if (broken_) {
        const auto until = std::min(*broken_, sign) + endpoint_->patience;
        if (!endpoint_->reached || Clock::now() >= until) return breakage_;
        changed_.wait_until(lock, until);
        continue;
      }
      const auto until = sign + std::max(endpoint_->patience, Endpoint::kLeastPatience);
      if (Clock::now() >= until) return endpoint_->StoppedAnswering();
      if (changed_.wait_for(lock, Endpoint::kQuiet) == std::cv_status::no_timeout || heard_ > sign)
        continue;
      lock.unlock();
      if (endpoint_->Answers(id_, until)) sign = Clock::now();
      lock.lock();
    }
    return end_.value_or(absl::OkStatus());
  }

  void WriteNext(Lock lock, Clock::time_point now) {
    const std::optional<library::SendBuffer::Piece> piece =
        connected_ && !writing_ ? buffer_.Take(live_, now) : std::nullopt;
    if (!piece) return;
    writing_ = true;
    header_.set_sequence(*base_ + piece->first);
    header_.set_parts_end(piece->parts_end);
    AskForFlush(header_);
    const std::array slices = {
        grpc::Slice(header_.SerializeAsString() + (piece->part ? PartPrefix(piece->size) : "")),
        Share(*piece)};
    const std::shared_ptr<Call> call = call_;
    lock.unlock();
    changed_.notify_all();
    const grpc::ByteBuffer bytes(slices.data(), slices.size());
    if (!events_.EndsAtOnce(call->write, [&] { call->rpc->Write(bytes, &call->write); })) return;
    lock.lock();
    // If the write failed or more is waiting, `writing_` stays set and the stream's thread takes
    // over, so that a caller is never held up. Otherwise that thread need not wake.
    writing_ = !call->write.ok() || !buffer_.all_sent();
    if (!writing_) return;
    lock.unlock();
    events_.Post(call->write);
  }

  void AskForFlush(v1::StreamRequest& request) const {
    const std::optional<uint64_t> flush = buffer_.flush();
    flush ? request.set_flush(*base_ + *flush) : request.clear_flush();
  }

  void Run() {
    for (Backoff backoff;;) {
      const absl::Status status = RunOrRevive();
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

  // A server that has lost the session makes it again from the recipe. If that has a map, the
  // server has lost the map too, and says so.
  absl::Status RunOrRevive() {
    const std::shared_ptr<const SessionRecipe> recipe = endpoint_->Recall(id_);
    absl::Status status = RunCall(recipe.get());
    const bool was_cut_off = Get(broken_).has_value();
    if (!absl::IsNotFound(status) || !was_cut_off || recipe == nullptr || recipe->map.empty())
      return status;
    status = UploadMapOf(*endpoint_, *recipe);
    return status.ok() ? RunCall(recipe.get()) : status;
  }

  // `recipe` is null if the session cannot be made again.
  absl::Status RunCall(const SessionRecipe* recipe) {
    const auto call = std::make_shared<Call>();
    if (absl::Status status = endpoint_->Prepare(id_, call->context); !status.ok()) return status;
    call->rpc =
        grpc::GenericStub(endpoint_->channel).PrepareCall(&call->context, kMethod, events_.queue());
    Lock lock(mutex_);
    if (stopping_) return absl::CancelledError();
    call_ = call;
    v1::StreamRequest hello;
    hello.set_session_id(id_);
    hello.set_poses_only(options_.poses_only);
    *hello.mutable_received() = header_.received();
    AskForFlush(hello);
    if (recipe != nullptr && base_) {
      v1::Revival& revival = *hello.mutable_revival();
      *revival.mutable_config() = recipe->request.config();
      revival.set_label(recipe->request.label());
      revival.set_applied(*base_ + buffer_.oldest() - 1);
      robot_.Describe(dropped_ > dropped_at_latest_, revival);
    }
    lock.unlock();

    call->rpc->StartCall(&call->start_or_finish);
    const absl::Status own = events_.Next()->ok() ? Exchange(*call, hello) : absl::OkStatus();
    grpc::Status status;
    call->rpc->Finish(&status, &call->start_or_finish);
    events_.Next();
    return own.ok() ? endpoint_->Explain(status) : own;
  }

  // Reads and writes until the call ends. Returns an error if it is the one to end it.
  absl::Status Exchange(Call& call, const v1::StreamRequest& hello) {
    const grpc::Slice slice(hello.SerializeAsString());
    {
      const Lock lock(mutex_);
      writing_ = true;
    }
    call.rpc->Write(grpc::ByteBuffer(&slice, 1), &call.write);
    while (Open(call)) {
      const std::shared_ptr<const v1::StreamResponse> response = TakeEvent(call);
      if (response != nullptr && !Deliver(*response)) {
        DeliverUnread();
        break;
      }
    }
    return call.status;
  }

  bool Open(const Call& call) const { return call.reading || Get(writing_); }

  // Returns the response, if the event was one.
  std::shared_ptr<const v1::StreamResponse> TakeEvent(Call& call) {
    // A write takes a system call, and so does a read, which sends a flow-control update. So both
    // start only here, after the callback has had the last response.
    WriteNext(Lock(mutex_), Clock::now());
    if (call.reading && !std::exchange(call.read_started, true))
      call.rpc->Read(&call.in, &call.read);
    const auto* ended = events_.NextWithin(library::SendBuffer::kLongestHold);
    std::shared_ptr<const v1::StreamResponse> response;
    if (ended == &call.read) {
      call.read_started = false;
      if (call.read.ok()) {
        response = library::ParseResponse(call.in);
        call.status = Receive(response);
      }
      call.reading = call.read.ok() && call.status.ok();
      if (!call.status.ok()) call.context.TryCancel();
    }
    const Lock lock(mutex_);
    if (ended == &call.write) writing_ = false;
    if (!call.reading || !call.write.ok()) connected_ = false;
    return call.reading ? response : nullptr;
  }

  // Returns false if another thread has taken the events over.
  bool Deliver(const v1::StreamResponse& response) {
    Lock lock(mutex_);
    if (options_.on_response) {
      calling_since_ = Clock::now();
      lock.unlock();
      options_.on_response(response);
      lock.lock();
      calling_since_.reset();
    }
    if (response.progress().has_flushed()) {
      buffer_.Flushed(OwnNumber(response.progress().flushed()));
      changed_.notify_all();
    }
    return !stand_in_.joinable();
  }

  // Under the lock. For the rest of the call, the stream's own thread then only calls back.
  void RelieveSlowCallback(Clock::time_point now) {
    if (!live_ || !calling_since_ || now - *calling_since_ < kSlowCallback || stand_in_.joinable())
      return;
    stood_down_ = false;
    stand_in_ = std::thread([this, call = call_] {
      while (Open(*call)) {
        const std::shared_ptr<const v1::StreamResponse> response = TakeEvent(*call);
        if (response == nullptr) continue;
        const Lock lock(mutex_);
        library::AddUnread(*response, unread_);
        changed_.notify_all();
      }
      const Lock lock(mutex_);
      stood_down_ = true;
      changed_.notify_all();
    });
  }

  void DeliverUnread() {
    for (Lock lock(mutex_);; lock.lock()) {
      changed_.wait(lock, [this] { return unread_.has_progress() || stood_down_; });
      if (!unread_.has_progress()) {
        std::thread stand_in = std::move(stand_in_);
        lock.unlock();
        return stand_in.join();
      }
      const v1::StreamResponse response = std::exchange(unread_, {});
      lock.unlock();
      Deliver(response);
    }
  }

  uint64_t OwnNumber(uint64_t sequence) const { return sequence - std::min(sequence, *base_); }

  absl::Status Receive(const std::shared_ptr<const v1::StreamResponse>& response) {
    if (response == nullptr || !response->has_progress())
      return absl::FailedPreconditionError(
          endpoint_->name + " does not answer as surefoot-server does. Check the address.");
    std::shared_ptr<const v1::Estimate> newest = library::LastOf(response->estimates(), response);
    std::shared_ptr<const v1::Terrain> terrain = library::LastOf(response->terrains(), response);
    const v1::Progress& progress = response->progress();
    const Lock lock(mutex_);
    heard_ = Clock::now();
    if (terrain != nullptr) terrain_.swap(terrain);
    if (newest != nullptr) {
      robot_.SetLatest(newest, heard_);
      dropped_at_latest_ = dropped_;
    }
    if (response->has_summary()) summary_ = response->summary();
    if (!base_) base_ = progress.accepted();
    if (OwnNumber(progress.accepted()) > buffer_.numbered())
      return absl::AbortedError("another client has fed the session in the meantime.");
    const bool greeting = broken_ || header_.received().counts().empty();
    if (greeting) {
      buffer_.Rewind(OwnNumber(progress.accepted()));
      live_ = progress.backlog() > 0;
      robot_.SetOutputPeriod(progress.output_period_ns());
      connected_ = true;
      broken_.reset();
      breakage_ = absl::OkStatus();
      endpoint_->reached = true;
      changed_.notify_all();
    }
    buffer_.Acknowledge(OwnNumber(progress.acknowledged()));
    buffer_.Answer(OwnNumber(progress.answered()));
    buffer_.AnswerParts(progress.part_bytes());
    *header_.mutable_received() = progress.cursor();
    return absl::OkStatus();
  }

  const std::shared_ptr<const Endpoint> endpoint_;
  const std::string id_;
  const Options options_;
  library::EventQueue events_;  // It must outlast the call.

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::shared_ptr<Call> call_;
  library::SendBuffer buffer_;
  std::optional<uint64_t> base_;  // What the session had accepted before this stream.
  v1::StreamRequest header_;      // Goes in front of each batch, with the latest cursor.
  library::RobotMemory robot_;
  std::shared_ptr<const v1::Terrain> terrain_;
  Clock::time_point heard_;
  uint64_t flushes_ = 0;
  bool live_ = false;
  uint64_t dropped_ = 0;
  uint64_t dropped_at_latest_ = 0;  // When the newest estimate came.
  bool connected_ = false;
  bool writing_ = false;
  bool closed_ = false;  // To more input.
  bool stopping_ = false;
  std::optional<Clock::time_point> broken_;
  absl::Status breakage_;
  std::optional<v1::Summary> summary_;
  std::optional<absl::Status> end_;

  std::optional<Clock::time_point> calling_since_;
  std::thread stand_in_;
  bool stood_down_ = false;
  v1::StreamResponse unread_;

  std::thread thread_;
};

}  // namespace

std::unique_ptr<Stream> StartStream(std::shared_ptr<const Endpoint> endpoint, std::string id,
                                    StreamOptions options) {
  return std::make_unique<GrpcStream>(std::move(endpoint), std::move(id), std::move(options));
}

}  // namespace surefoot
