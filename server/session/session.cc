#include "server/session/session.h"

#include "core/base/status.h"
#include "files/recording.h"

namespace surefoot {
namespace {

// A live scan that has waited this long for a thread is worth less than the ones behind it.
constexpr std::chrono::milliseconds kLongestWait(300);

// A recovery repeats this much work at most, unless checkpoints are so large that they would then
// take over a tenth of the time.
constexpr std::chrono::milliseconds kWorkPerCheckpoint(250);
constexpr int kWorkPerCheckpointCost = 10;

// A stream's first request is read unasked, and may find those of the streams before it waiting.
constexpr size_t kMaxWaitingRequests = 2;

// A session that has had a request this lately is about to have another.
constexpr std::chrono::milliseconds kStreaming(10);

constexpr size_t kMaxNotices = 32;

}  // namespace

Session::Session(Parts parts, Services& services)
    : key_(std::move(parts.key)),
      services_(services),
      recorder_(std::move(parts.recorder)),
      estimation_(std::move(parts.estimation)),
      input_(estimation_->applied()),
      finishing_(estimation_->finished()),
      reported_(estimation_->counts()),
      work_(parts.work) {
  for (std::string& notice : parts.notices) Notify(std::move(notice));
}

void Session::Attach(const std::shared_ptr<Stream>& stream, const v1::StreamRequest& first) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<Stream> older = link_.stream.lock();
  link_ = {.id = stream.get(), .stream = stream, .resumable = first.has_received()};
  streaming_ = true;
  if (first.received().counts().empty()) {
    estimation_->outbox().StopSkipping();
  } else if (!estimation_->outbox().Rewind(first.received()) && !estimation_->live()) {
    link_.end = absl::DataLossError(
        "the session no longer has the output after this cursor. Replay the log again.");
  }
  Pump();
  lock.unlock();
  if (older != nullptr) older->Wake();
}

void Session::Detach(const Stream& stream) {
  const std::lock_guard lock(mutex_);
  if (link_.id != &stream) return;
  link_ = {};
  streaming_ = false;
}

void Session::Submit(const Stream& stream, v1::StreamRequest& request) {
  const std::chrono::nanoseconds start = SteadyNow();
  heard_ = start;
  const std::lock_guard lock(mutex_);
  if (link_.id != &stream || link_.end) return;
  estimation_->outbox().Confirm(request.received());
  if (absl::Status status = Accept(request); !status.ok()) link_.end = std::move(status);
  Pump();
  if (estimation_->live()) services_.metrics.request_seconds.Observe(Seconds(SteadyNow() - start));
}

absl::Status Session::Accept(v1::StreamRequest& request) {
  if (input_.Fresh(request) > 0) {
    if (finishing_ || finish_asked_)
      return absl::FailedPreconditionError("the session has finished. Create a new one.");
    if (input_.requests() >= kMaxWaitingRequests)
      return absl::ResourceExhaustedError(
          "the session is still busy with the input of earlier streams. Read its output first.");
  }
  if (const uint64_t missing = input_.Missing(request); missing > 0) {
    const std::string what =
        absl::StrCat(missing, " measurements after number ", input_.accepted(), " never came");
    if (missing >= kMaxSequenceLeap)
      return BadInput("sequence: ", what, ". Number them from 1, or leave it 0.");
    if (!estimation_->live()) return absl::DataLossError(what + ". Replay the log again.");
    Notify(absl::StrCat("stream: ", what, ". Give the client a larger buffer."));
    estimation_->outbox().StopSkipping();
  }
  input_.Take(request);
  finish_asked_ = finish_asked_ || (request.finish() && !finishing_);
  return absl::OkStatus();
}

void Session::EndInput(const Stream& stream, const absl::Status& status) {
  const std::lock_guard lock(mutex_);
  if (link_.id == &stream && !link_.end) link_.end = status;
}

void Session::Resume() {
  const std::lock_guard lock(mutex_);
  Pump();
}

Session::Next Session::Poll(const Stream& stream, v1::StreamResponse* response) {
  const std::lock_guard lock(mutex_);
  if (!closed_.ok()) return {.finish = closed_};
  if (link_.id != &stream)
    return {.finish = absl::AbortedError("a newer stream has taken over the session.")};
  const Recorder::State disk =
      recorder_ != nullptr ? recorder_->state()
                           : Recorder::State{.durable = input_.accepted(), .finished = true};
  Next next = {.read = !HasInput() && !finishing_ && !link_.end &&
                       (estimation_->live() || !disk.backlogged)};
  if (response == nullptr) return next;

  // A failure must be told before the summary that it releases.
  if (unrecorded_ == disk.failure.ok()) Report();

  // Whoever has the summary may ask for scores, which must still be there after a crash.
  const bool ended = Finished() && (disk.finished || !disk.failure.ok());
  const bool progressed =
      link_.resumable &&
      (!link_.greeted || (recorder_ != nullptr && disk.durable > link_.acknowledged) ||
       (!HasInput() && estimation_->applied() > link_.answered));
  if (progressed || !estimation_->outbox().empty() || !notices_.empty() ||
      (ended && !link_.summary_sent)) {
    Respond(ended, disk.durable, *response);
    next.write = true;
  } else if (ended || (link_.end && !HasInput() && !finishing_ && tasks_ == 0)) {
    next.finish = link_.end.value_or(absl::OkStatus());
  }
  return next;
}

void Session::Respond(bool with_summary, uint64_t acknowledged, v1::StreamResponse& response) {
  Outbox& outbox = estimation_->outbox();
  if (std::exchange(link_.greeted, true) || !link_.resumable) {
    outbox.Fill(response);
    for (std::string& notice : std::exchange(notices_, {}))
      response.add_warnings(std::move(notice));
    if (with_summary && outbox.empty() && !std::exchange(link_.summary_sent, true)) {
      estimation_->Summarize(*response.mutable_summary());
    } else {
      response.clear_summary();
    }
  }
  if (!link_.resumable) return outbox.ConfirmAll();
  link_.acknowledged = acknowledged;
  if (outbox.empty()) link_.answered = estimation_->applied();
  v1::Progress& progress = *response.mutable_progress();
  progress.set_accepted(input_.accepted());
  progress.set_acknowledged(acknowledged);
  progress.set_answered(link_.answered);
  outbox.GetCursor(*progress.mutable_cursor());
}

absl::Status Session::Watch(const std::shared_ptr<Watcher>& watcher) {
  const std::lock_guard lock(mutex_);
  std::erase_if(watchers_, [](const auto& other) { return other.expired(); });
  if (watchers_.size() >= kMaxWatchers) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the session already has ", kMaxWatchers, " watchers. Close one."));
  }
  if (const std::optional<Estimate>& latest = estimation_->latest()) watcher->See({&*latest, 1});
  watchers_.push_back(watcher);
  if (!closed_.ok() || Finished()) EndWatchers(closed_);
  return absl::OkStatus();
}

void Session::Describe(v1::Session& description) const {
  const std::lock_guard lock(mutex_);
  estimation_->Describe(description);
  description.set_streaming(streaming_);
  description.set_finished(Finished());
}

absl::StatusOr<Scores> Session::Score(const ScoreOptions& options) const {
  std::unique_lock lock(mutex_);
  RunningScore score = estimation_->score();
  lock.unlock();
  return std::move(score).Finish(options);
}

void Session::Tend() {
  if (recorder_ != nullptr) recorder_->Flush();
  // A session that is busy, as when it smooths a whole log, must not hold up the others.
  std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock.owns_lock()) return;
  Report();
  CheckpointIfDue();
  Wake(std::move(lock));
}

bool Session::Wanted() const {
  const std::optional<Claim> claim = recorder_ != nullptr ? recorder_->Wanted() : std::nullopt;
  return claim == Claim::kTakeOver || (claim && !streaming_);
}

std::optional<SessionFolder> Session::Close(const absl::Status& reason) {
  std::unique_lock lock(mutex_);
  closed_ = reason;
  Report();
  EndWatchers(reason);
  Wake(std::move(lock));
  return recorder_ != nullptr ? recorder_->Close() : std::nullopt;
}

void Session::Pump() {
  const auto ready = [this] {
    return HasInput() && closed_.ok() && !estimation_->pipeline().Waiting() &&
           (estimation_->live() || !estimation_->outbox().full());
  };
  if (!ready()) return;
  const std::chrono::nanoseconds start = SteadyNow();
  do {
    input_.empty() ? StartFinishing() : ApplyNext();
  } while (ready());
  work_ += SteadyNow() - start;
  CheckpointIfDue();
}

void Session::ApplyNext() {
  const uint64_t sequence = input_.front_sequence();
  if (absl::Status status = estimation_->Apply(sequence, input_.front()); !status.ok()) {
    link_.end = std::move(status);
    input_.Refuse();
    finish_asked_ = false;
    return;
  }
  if (recorder_ != nullptr && recorder_->Add(sequence, input_.front()))
    services_.housekeeper.Hurry();
  input_.Pop();
  Collect();
}

void Session::StartFinishing() {
  finish_asked_ = false;
  finishing_ = true;
  if (recorder_ != nullptr) {
    recorder_->AddFinish(estimation_->applied());
    services_.housekeeper.Hurry();
  }
  // Smoothing a whole log takes seconds, which one of gRPC's threads cannot spare.
  ++tasks_;
  services_.icp.Submit([self = shared_from_this()](std::chrono::nanoseconds) {
    std::unique_lock lock(self->mutex_);
    self->estimation_->Finish();
    self->AfterTask(std::move(lock));
  });
}

void Session::Collect() {
  Pipeline& pipeline = estimation_->pipeline();
  if (std::optional<ScanJob> job = pipeline.TakeJob()) {
    ++tasks_;
    services_.icp.Submit([self = shared_from_this(), job = *std::move(job)](
                             std::chrono::nanoseconds waited) { self->Register(job, waited); });
  }
  if (const std::vector<Estimate>& estimates = pipeline.output().estimates; !estimates.empty()) {
    for (const auto& weak : watchers_) {
      if (const std::shared_ptr<Watcher> watcher = weak.lock()) watcher->See(estimates);
    }
  }
  estimation_->Collect();
}

void Session::Register(const ScanJob& job, std::chrono::nanoseconds waited) {
  ScanResult result = estimation_->live() && waited > kLongestWait ? ScanResult{.dropped = true}
                                                                   : job.Run(SteadyNow);
  services_.metrics.icp_wait_seconds.Observe(Seconds(waited));
  if (!result.dropped) services_.metrics.icp_seconds.Observe(Seconds(result.work));
  std::unique_lock lock(mutex_);
  work_ += result.work;
  estimation_->pipeline().Add(std::move(result));
  AfterTask(std::move(lock));
}

void Session::AfterTask(std::unique_lock<std::mutex> lock) {
  --tasks_;
  if (!closed_.ok()) return;
  // Now, because with scans queuing there is no other moment at which none is out.
  CheckpointIfDue();
  Collect();
  Pump();
  if (Finished()) EndWatchers(absl::OkStatus());
  // The next estimate takes the scan's report along. Writing it now would hold that estimate up.
  if (estimation_->live() && !finishing_ && !link_.end && Idle() < kStreaming) return;
  Wake(std::move(lock));
}

void Session::CheckpointIfDue() {
  if (recorder_ == nullptr || tasks_ > 0 || !closed_.ok()) return;
  const Recorder::State disk = recorder_->state();
  const bool worked =
      work_ > kWorkPerCheckpoint && work_ > kWorkPerCheckpointCost * checkpoint_cost_;
  if (!disk.needs_checkpoint && !(worked && disk.failure.ok())) return;
  const std::chrono::nanoseconds start = SteadyNow();
  recorder_->Add(estimation_->Save());
  checkpoint_cost_ = SteadyNow() - start;
  work_ = {};
}

void Session::Notify(std::string notice) {
  services_.log.Warn("session_warning",
                     {{"owner", key_.owner}, {"session", key_.id}, {"message", notice}});
  if (notices_.size() < kMaxNotices) notices_.push_back(std::move(notice));
}

void Session::Report() {
  const SessionCounts counts = estimation_->counts();
  services_.metrics.Count(std::exchange(reported_, counts), counts);
  const absl::Status failure = recorder_ != nullptr ? recorder_->state().failure : absl::OkStatus();
  if (unrecorded_.exchange(!failure.ok()) == !failure.ok()) return;
  Notify(failure.ok() ? "storage: the session is being recorded again."
                      : absl::StrCat("storage: the session cannot be recorded (", failure.message(),
                                     "). Estimation goes on, but nothing is acknowledged. Make "
                                     "room in the server's state directory."));
}

void Session::EndWatchers(const absl::Status& status) {
  for (const auto& weak : std::exchange(watchers_, {})) {
    if (const std::shared_ptr<Watcher> watcher = weak.lock()) watcher->End(status);
  }
}

void Session::Wake(std::unique_lock<std::mutex> lock) const {
  const std::shared_ptr<Stream> stream = link_.stream.lock();
  lock.unlock();
  if (stream != nullptr) stream->Wake();
}

}  // namespace surefoot
