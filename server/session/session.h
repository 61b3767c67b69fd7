#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "server/services.h"
#include "server/session/estimation.h"
#include "server/session/input_queue.h"
#include "server/storage/recorder.h"
#include "server/storage/store.h"

namespace surefoot {

// One robot's estimation, between its stream, the ICP pool and the disk. Estimation runs on
// whichever thread brings the input, so an IMU sample changes no thread. Thread safe.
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

  struct Parts {
    SessionKey key;
    std::unique_ptr<Estimation> estimation;
    std::unique_ptr<Recorder> recorder;  // Null without a state directory.
    std::vector<std::string> notices;
    std::chrono::nanoseconds work{};  // What it took to recover.
  };

  static constexpr size_t kMaxWatchers = 64;

  // `services` must outlive every call to the session.
  Session(Parts parts, Services& services);

  // Makes `stream` the session's stream, in place of any other. Submit `first` next.
  void Attach(const std::shared_ptr<Stream>& stream, const v1::StreamRequest& first);
  void Detach(const Stream& stream);

  // Takes the request's measurements, leaving old ones in their place. Only after Poll has said to
  // read.
  void Submit(const Stream& stream, v1::StreamRequest& request);

  // No more will be read from the stream, which ends with `status` once its output is sent.
  void EndInput(const Stream& stream, const absl::Status& status);

  // Carries on with input that was held up by unsent output.
  void Resume();

  // `response` is null while the stream cannot write.
  Next Poll(const Stream& stream, v1::StreamResponse* response);

  absl::Status Watch(const std::shared_ptr<Watcher>& watcher);
  void Describe(v1::Session& description) const;
  absl::StatusOr<Scores> Score(const ScoreOptions& options) const;

  // Writes to the disk, acknowledges, and brings the metrics up to date. Call it every so often.
  void Tend();

  // For how long it has had no request.
  std::chrono::nanoseconds Idle() const { return SteadyNow() - heard_.load(); }
  bool streaming() const { return streaming_; }
  bool unrecorded() const { return unrecorded_; }

  // Whether another server should have it now.
  bool Wanted() const;

  // Ends its streams with `reason`, and all further work. Returns its folder, with all written.
  std::optional<SessionFolder> Close(const absl::Status& reason);

 private:
  // What is known of the current stream.
  struct Link {
    const Stream* id = nullptr;
    std::weak_ptr<Stream> stream;
    bool resumable = false;
    bool greeted = false;
    bool summary_sent = false;
    uint64_t acknowledged = 0;
    uint64_t answered = 0;
    std::optional<absl::Status> end;  // How it ends, once its output is sent.
  };

  absl::Status Accept(v1::StreamRequest& request);
  bool HasInput() const { return !input_.empty() || finish_asked_; }
  void Pump();
  void ApplyNext();
  void StartFinishing();
  void Collect();
  void Register(const ScanJob& job, std::chrono::nanoseconds waited);
  void AfterTask(std::unique_lock<std::mutex> lock);
  void CheckpointIfDue();
  bool Finished() const { return finishing_ && tasks_ == 0; }
  void Respond(bool with_summary, uint64_t acknowledged, v1::StreamResponse& response);
  void Notify(std::string notice);
  void Report();
  void EndWatchers(const absl::Status& status);
  void Wake(std::unique_lock<std::mutex> lock) const;

  const SessionKey key_;
  Services& services_;
  const std::unique_ptr<Recorder> recorder_;
  std::atomic<std::chrono::nanoseconds> heard_ = SteadyNow();
  std::atomic<bool> streaming_ = false;
  std::atomic<bool> unrecorded_ = false;

  mutable std::mutex mutex_;
  const std::unique_ptr<Estimation> estimation_;
  InputQueue input_;
  bool finish_asked_ = false;
  bool finishing_;
  int tasks_ = 0;  // On the pool.
  absl::Status closed_;
  Link link_;
  std::vector<std::string> notices_;  // The server's own warnings, which no recording repeats.
  std::vector<std::weak_ptr<Watcher>> watchers_;
  SessionCounts reported_;
  std::chrono::nanoseconds work_;  // Since the last checkpoint, and so what a recovery would take.
  std::chrono::nanoseconds checkpoint_cost_{};
};

}  // namespace surefoot
