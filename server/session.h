#pragma once

#include <chrono>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/pipeline/pipeline.h"
#include "server/convert/measurements.h"
#include "server/icp_pool.h"
#include "server/outbox.h"
#include "surefoot/v1/service.pb.h"

namespace surefoot {

// One robot's pipeline, with its queues. Estimation runs on whichever thread brings the input, so
// an IMU sample changes no thread; scans go to the pool. Thread safe.
class Session : public std::enable_shared_from_this<Session> {
 public:
  // The one stream that feeds the session.
  class Stream {
   public:
    virtual ~Stream() = default;
    // Says that Poll has something new. It is called with no lock held.
    virtual void Wake() = 0;
  };

  class Watcher {
   public:
    virtual ~Watcher() = default;
    // These are called under the session's lock, so they must not call the session.
    virtual void See(std::span<const Estimate> estimates) = 0;
    virtual void End(const absl::Status& status) = 0;
  };

  // What a stream is to do next.
  struct Next {
    bool write = false;
    bool read = false;
    std::optional<absl::Status> finish;
  };

  static constexpr size_t kMaxWatchers = 64;

  // `pool` must outlive every call to the session.
  static absl::StatusOr<std::shared_ptr<Session>> Create(std::string id,
                                                         const v1::CreateSessionRequest& request,
                                                         IcpPool& pool);

  // Makes `stream` the session's stream, in place of any other.
  void Attach(const std::shared_ptr<Stream>& stream);
  void Detach(const Stream& stream);

  // Takes the request, leaving an old one in its place. Only after Poll has said to read.
  void Submit(const Stream& stream, v1::StreamRequest& request);

  // The stream's client will send no more.
  void EndInput(const Stream& stream);

  // Carries on with input that was held up by unsent output.
  void Resume();

  // `response` is null while the stream cannot write.
  Next Poll(const Stream& stream, v1::StreamResponse* response);

  absl::Status Watch(const std::shared_ptr<Watcher>& watcher);

  // Ends its streams with `reason`, and all further work.
  void Close(const absl::Status& reason);

  void Describe(v1::Session& description) const;

  // For how long it has had no stream.
  std::chrono::nanoseconds Idle() const;

 private:
  Session(std::string id, bool live, std::vector<std::string> feet,
          std::unique_ptr<Pipeline> pipeline, IcpPool& pool);

  bool HasInput() const { return next_ < input_.measurements_size() || input_.finish(); }
  void Pump();
  void Collect();
  void Register(const ScanJob& job, std::chrono::nanoseconds waited);
  void FinishPipeline();
  void AfterTask(std::unique_lock<std::mutex> lock);
  bool Finished() const { return finishing_ && tasks_ == 0; }
  void EndWatchers(const absl::Status& status);
  void Summarize(v1::Summary& summary) const;

  const std::string id_;
  const bool live_;
  const std::vector<std::string> feet_;
  IcpPool& pool_;

  mutable std::mutex mutex_;
  std::unique_ptr<Pipeline> pipeline_;
  MeasurementDecoder decoder_;
  v1::StreamRequest input_;
  int next_ = 0;  // In input_.
  Outbox outbox_;
  std::optional<Estimate> latest_;
  int tasks_ = 0;  // On the pool.
  bool finishing_ = false;
  bool summary_sent_ = false;
  absl::Status closed_;

  const Stream* stream_id_ = nullptr;
  std::weak_ptr<Stream> stream_;
  std::optional<absl::Status> stream_end_;  // How the stream ends, once its output is sent.
  std::chrono::steady_clock::time_point detached_ = std::chrono::steady_clock::now();
  std::vector<std::weak_ptr<Watcher>> watchers_;
};

}  // namespace surefoot
