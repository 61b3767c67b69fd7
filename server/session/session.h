#pragma once

#include <atomic>
#include <chrono>
#include <deque>
#include <future>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "server/services.h"
#include "server/session/audience.h"
#include "server/session/estimation.h"
#include "server/session/feed_link.h"
#include "server/session/input_queue.h"
#include "server/session/strand.h"
#include "server/storage/recorder.h"
#include "server/storage/store.h"

namespace surefoot::session {

// One robot's estimation, between its stream, the pools and the disk. All its work is on a strand:
// a live sample is estimated by the thread that brings it, and a replay by the background pool.
// session.cc has that work, and session_calls.cc the calls that wait for it. Thread safe.
class Session : public std::enable_shared_from_this<Session> {
 public:
  struct Parts {
    storage::SessionKey key;
    std::unique_ptr<Estimation> estimation;
    std::unique_ptr<storage::Recorder> recorder;  // Null without a state directory.
    std::vector<std::string> notices;
    std::chrono::nanoseconds work{};  // What it took to recover.
    uint64_t writer = 0;
  };

  // `services` must outlive every call to the session.
  Session(Parts parts, server::Services& services);

  // Makes `feed` the session's stream, in place of any other. It waits for the disk, and calls must
  // come one at a time.
  void Attach(const std::shared_ptr<Feed>& feed, v1::StreamRequest first);

  // The mark of the last stream to take it over, or zero.
  uint64_t writer() const { return writer_; }

  // What has happened to a stream. These never wait.
  void Received(std::shared_ptr<Feed> feed, size_t bytes);
  void InputEnded(std::shared_ptr<Feed> feed);
  void Written(std::shared_ptr<Feed> feed);
  void Detach(std::shared_ptr<Feed> feed);
  void Watch(std::shared_ptr<Watcher> watcher);

  // While the session is busy, the description is from just before.
  void Describe(v1::Session& description);
  absl::StatusOr<v1::View> View(uint64_t after);
  absl::StatusOr<evaluation::Scores> Score(const evaluation::ScoreOptions& options);
  absl::StatusOr<SharedMap> Map(bool or_given);

  // Applies a command, or with an empty one waits for all that has been accepted. Then it stores.
  absl::Status Obey(v1::Measurement command);

  // Writes to the disk, acknowledges, and brings the metrics up to date. Call it every so often.
  void Tend();
  void Store();

  // For how long it has had no request.
  std::chrono::nanoseconds Idle() const { return server::SteadyNow() - heard_.load(); }
  bool streaming() const { return streaming_; }
  bool unrecorded() const { return unrecorded_; }
  size_t held_bytes() const { return held_bytes_; }

  // Whether its robot, which is still connected, can carry on after a stop.
  bool awaited() const { return live_ && recorder_ != nullptr && streaming_; }

  // Whether another server should have it now.
  bool Wanted() const;

  // Ends its streams with `reason`, and all further work. Returns its folder, with all written.
  std::optional<storage::SessionFolder> Close(const absl::Status& reason);

 private:
  struct Order {
    v1::Measurement command;
    std::atomic<bool> taken = false;  // By the session, or back by a caller that has given up.
    std::promise<absl::Status> done;
  };

  template <typename Task>
  void Run(bool here, Task task);

  // Runs `task` on the strand, and gives its result if that comes in time.
  template <typename Task>
  auto Ask(std::chrono::nanoseconds patience, Task task) -> std::optional<decltype(task())>;

  void Take(v1::StreamRequest& request);
  absl::Status Accept(v1::StreamRequest& request);
  bool HasInput() const { return !input_.empty() || finish_asked_; }
  bool Settled() { return !job_out_ && !estimation_->pipeline().Waiting(); }
  bool Finished() { return estimation_->finished() && Settled(); }

  // Whether a robot's next request is about to come, so that all but its estimate can wait for
  // that.
  bool Streaming() const;

  // Does all that can be done now: first what an estimate waits for, and then the chores.
  void Advance();
  void Pump();
  absl::Status Apply(uint64_t sequence, v1::Measurement& measurement);
  void Finish();
  void Collect();
  void Respond(bool after_chores);
  bool DoChores();
  void StartJobs();
  void Start(ScanJob job);
  void CheckpointIfDue();
  void ObeyOrders();

  void Notify(std::string notice);
  void Report();
  std::optional<Estimate> Latest() const;
  bool Silent() const;
  v1::Session Description();

  const storage::SessionKey key_;
  server::Services& services_;
  const std::unique_ptr<storage::Recorder> recorder_;
  const bool live_;
  const std::shared_ptr<Strand> strand_;
  std::atomic<std::chrono::nanoseconds> heard_ = server::SteadyNow();
  std::atomic<uint64_t> writer_;
  std::atomic<size_t> held_bytes_ = 0;
  std::atomic<bool> streaming_ = false;
  std::atomic<bool> unrecorded_ = false;
  std::atomic<bool> tending_ = false;
  std::atomic<bool> closing_ = false;
  std::mutex described_mutex_;
  v1::Session described_;
  std::chrono::nanoseconds described_at_{};

  // The rest belongs to the strand.
  const std::unique_ptr<Estimation> estimation_;
  FeedLink link_;
  v1::StreamRequest request_;  // Its messages are used again.
  InputQueue input_;
  std::deque<std::shared_ptr<Order>> orders_;
  bool finish_asked_ = false;
  bool continued_ = false;  // The rest of its input has been posted.
  bool job_out_ = false;    // From when a scan is handed out until its result is added.
  std::vector<ScanResult> results_;
  bool saving_ = false;
  absl::Status closed_;
  std::vector<std::string> notices_;  // The server's own warnings, which no recording repeats.
  std::vector<std::string> recent_notices_;  // Those, whether they have been sent or not.
  const uint64_t instance_ = server::Services::RandomMark();
  bool told_of_scan_ = false;
  bool told_of_silence_ = false;
  Audience audience_;
  int64_t last_stamp_ns_ = 0;
  std::optional<std::chrono::nanoseconds> fed_;  // Nothing for one that has only been recovered.
  std::chrono::nanoseconds made_ = server::SteadyNow();  // When the latest estimate was.
  server::SessionCounts reported_;
  std::chrono::nanoseconds work_;  // Since the last checkpoint, and so what a recovery would take.
  std::chrono::nanoseconds checkpoint_cost_{};
};

template <typename Task>
void Session::Run(bool here, Task task) {
  Strand::Task whole = [self = shared_from_this(), task = std::move(task)]() mutable { task(); };
  if (closing_) return strand_->Dispatch(std::move(whole));
  if (!here) return strand_->Post(std::move(whole));
  if (live_ && server::OwnPriority() != server::Priority::kSamples)
    return strand_->HandOver(std::move(whole));
  strand_->Dispatch(std::move(whole));
}

}  // namespace surefoot::session
