#include "server/session.h"

#include "core/status.h"
#include "server/convert/config.h"
#include "server/convert/output.h"

namespace surefoot {
namespace {

// A live scan that has waited this long for a thread is worth less than the ones behind it.
constexpr std::chrono::milliseconds kLongestWait(300);

std::chrono::nanoseconds Now() { return std::chrono::steady_clock::now().time_since_epoch(); }

}  // namespace

absl::StatusOr<std::shared_ptr<Session>> Session::Create(std::string id,
                                                         const v1::CreateSessionRequest& request,
                                                         IcpPool& pool) {
  if (!v1::SessionMode_IsValid(request.mode()))
    return BadInput("mode: it is unknown. Use live or replay.");
  const bool live = request.mode() == v1::SESSION_MODE_LIVE;
  SUREFOOT_ASSIGN_OR_RETURN(const Config config, FromProto(request.config()));
  if (live && config.estimator.smoothed == Smoothing::kWholeLog) {
    return BadInput(
        "estimator.smoothed: a live session cannot smooth a whole log. Use lagged, or a replay.");
  }
  SUREFOOT_ASSIGN_OR_RETURN(auto pipeline, Pipeline::Create(config, {live, Now}));
  return std::shared_ptr<Session>(
      new Session(std::move(id), live, config.robot.feet, std::move(pipeline), pool));
}

Session::Session(std::string id, bool live, std::vector<std::string> feet,
                 std::unique_ptr<Pipeline> pipeline, IcpPool& pool)
    : id_(std::move(id)),
      live_(live),
      feet_(std::move(feet)),
      pool_(pool),
      pipeline_(std::move(pipeline)),
      decoder_(pipeline_->joint_names(), static_cast<int>(feet_.size())) {}

void Session::Attach(const std::shared_ptr<Stream>& stream) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<Stream> older = std::exchange(stream_, stream).lock();
  stream_id_ = stream.get();
  stream_end_.reset();
  summary_sent_ = false;
  Pump();
  lock.unlock();
  if (older != nullptr) older->Wake();
}

void Session::Detach(const Stream& stream) {
  const std::lock_guard lock(mutex_);
  if (stream_id_ != &stream) return;
  stream_id_ = nullptr;
  stream_.reset();
  detached_ = std::chrono::steady_clock::now();
}

void Session::Submit(const Stream& stream, v1::StreamRequest& request) {
  const std::lock_guard lock(mutex_);
  if (stream_id_ != &stream || stream_end_) return;
  if (finishing_ || input_.finish()) {
    if (request.measurements().empty()) return;
    stream_end_ = absl::FailedPreconditionError("the session has finished. Create a new one.");
    return;
  }
  if (HasInput()) {
    // A stream's first request can find the input of the stream before it still waiting.
    input_.MergeFrom(request);
  } else {
    input_.Swap(&request);
    next_ = 0;
  }
  Pump();
}

void Session::EndInput(const Stream& stream) {
  const std::lock_guard lock(mutex_);
  if (stream_id_ == &stream && !stream_end_) stream_end_ = absl::OkStatus();
}

void Session::Resume() {
  const std::lock_guard lock(mutex_);
  Pump();
}

Session::Next Session::Poll(const Stream& stream, v1::StreamResponse* response) {
  const std::lock_guard lock(mutex_);
  if (!closed_.ok()) return {.finish = closed_};
  if (stream_id_ != &stream)
    return {.finish = absl::AbortedError("a newer stream has taken over the session.")};
  Next next = {.read = !HasInput() && !finishing_ && !stream_end_};
  if (response == nullptr) return next;
  if (!outbox_.empty() || (Finished() && !summary_sent_)) {
    outbox_.Fill(*response);
    summary_sent_ = Finished() && outbox_.empty();
    if (summary_sent_) Summarize(*response->mutable_summary());
    next.write = true;
  } else if (Finished() || (stream_end_ && !HasInput() && tasks_ == 0)) {
    next.finish = stream_end_.value_or(absl::OkStatus());
  }
  return next;
}

absl::Status Session::Watch(const std::shared_ptr<Watcher>& watcher) {
  const std::lock_guard lock(mutex_);
  std::erase_if(watchers_, [](const auto& other) { return other.expired(); });
  if (watchers_.size() >= kMaxWatchers) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the session already has ", kMaxWatchers, " watchers. Close one."));
  }
  if (latest_) watcher->See({&*latest_, 1});
  watchers_.push_back(watcher);
  if (!closed_.ok() || Finished()) EndWatchers(closed_);
  return absl::OkStatus();
}

void Session::Close(const absl::Status& reason) {
  std::unique_lock lock(mutex_);
  closed_ = reason;
  EndWatchers(reason);
  const std::shared_ptr<Stream> stream = stream_.lock();
  lock.unlock();
  if (stream != nullptr) stream->Wake();
}

void Session::Describe(v1::Session& description) const {
  const std::lock_guard lock(mutex_);
  description.set_id(id_);
  description.set_mode(live_ ? v1::SESSION_MODE_LIVE : v1::SESSION_MODE_REPLAY);
  description.mutable_feet()->Assign(feet_.begin(), feet_.end());
  description.mutable_joints()->Assign(pipeline_->joint_names().begin(),
                                       pipeline_->joint_names().end());
  description.set_streaming(stream_id_ != nullptr);
  description.set_finished(Finished());
  if (latest_) ToProto(*latest_, *description.mutable_latest());
  Summarize(*description.mutable_summary());
}

std::chrono::nanoseconds Session::Idle() const {
  // One that is busy is not idle, and whoever asks must not wait for it.
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock.owns_lock() || stream_id_ != nullptr) return {};
  return std::chrono::steady_clock::now() - detached_;
}

void Session::Pump() {
  while (HasInput() && closed_.ok() && !pipeline_->Waiting() && (live_ || !outbox_.full())) {
    if (next_ == input_.measurements_size()) {
      input_.set_finish(false);
      finishing_ = true;
      // Smoothing a whole log takes seconds, which one of gRPC's threads cannot spare.
      ++tasks_;
      pool_.Submit(
          [self = shared_from_this()](std::chrono::nanoseconds) { self->FinishPipeline(); });
    } else if (auto measurement = decoder_.Decode(input_.measurements(next_++)); measurement.ok()) {
      pipeline_->Add(*std::move(measurement));
      Collect();
    } else {
      stream_end_ = measurement.status();
      input_.Clear();
    }
  }
}

void Session::Collect() {
  if (std::optional<ScanJob> job = pipeline_->TakeJob()) {
    ++tasks_;
    pool_.Submit([self = shared_from_this(), job = *std::move(job)](
                     std::chrono::nanoseconds waited) { self->Register(job, waited); });
  }
  Output& output = pipeline_->output();
  if (!output.estimates.empty()) {
    latest_ = output.estimates.back();
    for (const auto& weak : watchers_) {
      if (const std::shared_ptr<Watcher> watcher = weak.lock()) watcher->See(output.estimates);
    }
  }
  outbox_.Take(output);
  if (live_) outbox_.Shed();
}

void Session::Register(const ScanJob& job, std::chrono::nanoseconds waited) {
  ScanResult result = live_ && waited > kLongestWait ? ScanResult{.dropped = true} : job.Run(Now);
  std::unique_lock lock(mutex_);
  pipeline_->Add(std::move(result));
  AfterTask(std::move(lock));
}

void Session::FinishPipeline() {
  std::unique_lock lock(mutex_);
  pipeline_->Finish();
  AfterTask(std::move(lock));
}

void Session::AfterTask(std::unique_lock<std::mutex> lock) {
  --tasks_;
  if (!closed_.ok()) return;
  Collect();
  Pump();
  if (Finished()) EndWatchers(absl::OkStatus());
  const std::shared_ptr<Stream> stream = stream_.lock();
  lock.unlock();
  if (stream != nullptr) stream->Wake();
}

void Session::EndWatchers(const absl::Status& status) {
  for (const auto& weak : std::exchange(watchers_, {})) {
    if (const std::shared_ptr<Watcher> watcher = weak.lock()) watcher->End(status);
  }
}

void Session::Summarize(v1::Summary& summary) const {
  ToProto(pipeline_->summary(), summary);
  summary.set_estimates_dropped(outbox_.estimates_dropped());
}

}  // namespace surefoot
