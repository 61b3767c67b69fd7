#include <google/protobuf/arena.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "client/library/call.h"

namespace surefoot {
namespace {

// Measurements that pile up behind a write are sent together, up to about this much.
constexpr size_t kBatchBytes = size_t{256} << 10;
constexpr size_t kBatchesAhead = 2;

// Responses are parsed into this much reused memory, which saves a dozen allocations an estimate.
constexpr size_t kArenaBytes = size_t{1} << 20;

// The lock is only ever held to move a pointer or a message, never across a call to gRPC.
class GrpcStream final : public Stream {
 public:
  GrpcStream(const std::shared_ptr<grpc::Channel>& channel, std::string server,
             const std::string& id, Options options)
      : server_(std::move(server)), options_(std::move(options)), stub_(channel) {
    RouteTo(id, context_);
    queue_.emplace_back().request.set_session_id(id);
    thread_ = std::thread([this] { Run(); });
  }

  ~GrpcStream() override {
    context_.TryCancel();
    thread_.join();
  }

  bool Send(v1::Measurement measurement) override {
    const size_t bytes = measurement.ByteSizeLong() + kBytesPerMessage;
    std::unique_lock lock(mutex_);
    if (closed_ || queued_bytes_ + bytes > options_.buffer_bytes) {
      ++dropped_;
      return false;
    }
    if (queue_.empty() || queue_.back().bytes >= kBatchBytes) queue_.emplace_back();
    *queue_.back().request.add_measurements() = std::move(measurement);
    queue_.back().bytes += bytes;
    queued_bytes_ += bytes;
    lock.unlock();
    changed_.notify_all();
    return true;
  }

  std::shared_ptr<const v1::Estimate> Latest() const override {
    const std::lock_guard lock(mutex_);
    return latest_;
  }

  uint64_t dropped() const override {
    const std::lock_guard lock(mutex_);
    return dropped_;
  }

  absl::Status status() const override {
    const std::lock_guard lock(mutex_);
    return end_.value_or(absl::OkStatus());
  }

  absl::Status SendAndWait(v1::StreamRequest batch) override {
    std::unique_lock lock(mutex_);
    changed_.wait(lock,
                  [this] { return closed_ ? end_.has_value() : queue_.size() < kBatchesAhead; });
    if (end_)
      return end_->ok()
                 ? absl::FailedPreconditionError("the session has finished. Create a new one.")
                 : *end_;
    closed_ = batch.finish();
    queue_.push_back({std::move(batch), 0});
    changed_.notify_all();
    return absl::OkStatus();
  }

  absl::StatusOr<v1::Summary> Finish() override {
    v1::StreamRequest last;
    last.set_finish(true);
    SendAndWait(std::move(last)).IgnoreError();  // The stream's own status says more.
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return end_.has_value(); });
    if (!end_->ok()) return *end_;
    return summary_;
  }

 private:
  // Roughly what a small message takes in memory beyond its size on the wire.
  static constexpr size_t kBytesPerMessage = 150;

  struct Batch {
    v1::StreamRequest request;
    size_t bytes = 0;
  };
  using Call = grpc::ClientReaderWriter<v1::StreamRequest, v1::StreamResponse>;

  void Run() {
    const std::unique_ptr<Call> call = stub_.Stream(&context_);
    std::thread writer([&] { Write(*call); });
    Read(*call);
    {
      const std::lock_guard lock(mutex_);
      closed_ = true;
      reading_ = false;
    }
    changed_.notify_all();
    writer.join();
    const absl::Status status = FromGrpc(call->Finish(), server_);
    const std::lock_guard lock(mutex_);
    end_ = status;
    changed_.notify_all();
  }

  void Write(Call& call) {
    while (true) {
      std::unique_lock lock(mutex_);
      changed_.wait(lock, [this] { return !queue_.empty() || !reading_; });
      if (!reading_) return;
      const Batch batch = std::move(queue_.front());
      queue_.pop_front();
      queued_bytes_ -= batch.bytes;
      lock.unlock();
      changed_.notify_all();
      if (!call.Write(batch.request)) return;
    }
  }

  void Read(Call& call) {
    std::vector<char> memory(kArenaBytes);
    while (true) {
      google::protobuf::Arena arena(memory.data(), memory.size());
      auto& response = *google::protobuf::Arena::CreateMessage<v1::StreamResponse>(&arena);
      if (!call.Read(&response)) return;
      if (!response.estimates().empty()) {
        auto newest = std::make_shared<const v1::Estimate>(*response.estimates().rbegin());
        const std::lock_guard lock(mutex_);
        latest_.swap(newest);
      }
      if (response.has_summary()) summary_ = response.summary();
      if (options_.on_response) options_.on_response(response);
    }
  }

  const std::string server_;
  const Options options_;
  v1::Surefoot::Stub stub_;
  grpc::ClientContext context_;
  v1::Summary summary_;  // Read only once `end_` is set.

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Batch> queue_;
  size_t queued_bytes_ = 0;
  uint64_t dropped_ = 0;
  bool closed_ = false;  // To more input.
  bool reading_ = true;
  std::shared_ptr<const v1::Estimate> latest_;
  std::optional<absl::Status> end_;

  std::thread thread_;
};

}  // namespace

std::unique_ptr<Stream> StartStream(const std::shared_ptr<grpc::Channel>& channel,
                                    std::string server, const std::string& id,
                                    StreamOptions options) {
  return std::make_unique<GrpcStream>(channel, std::move(server), id, std::move(options));
}

}  // namespace surefoot
