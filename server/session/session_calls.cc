// The calls to a session that come from beside its stream.
#include "core/base/status.h"
#include "server/convert/output.h"
#include "server/session/session.h"

namespace surefoot::session {
namespace {

// Longer than a turn of the pool, and too short to be missed in a list.
constexpr std::chrono::milliseconds kGlance(50);
constexpr std::chrono::seconds kPatience(15);

// A robot without input for this long is silent.
constexpr std::chrono::seconds kSilence(1);

absl::Status Busy() {
  return absl::DeadlineExceededError(
      "the session is still busy with earlier input. Read its output, or try again later.");
}

}  // namespace

template <typename Task>
auto Session::Ask(std::chrono::nanoseconds patience, Task task) -> std::optional<decltype(task())> {
  const auto asked = std::make_shared<std::packaged_task<decltype(task())()>>(std::move(task));
  auto answer = asked->get_future();
  // On the pool, so that the caller is not given the session's own work to do.
  Run(false, [asked] { (*asked)(); });
  if (answer.wait_for(patience) != std::future_status::ready) return std::nullopt;
  return answer.get();
}

bool Session::Silent() const {
  return live_ && !estimation_->finished() && (!fed_ || server::SteadyNow() - *fed_ > kSilence);
}

std::optional<Estimate> Session::Latest() const {
  std::optional<Estimate> latest = estimation_->latest();
  if (!latest || !Silent()) return latest;
  const std::string reason = "nothing has come from the robot. Check its client and the link.";
  latest->trusted = false;
  latest->valid = Validity::All(false);
  latest->events.push_back({.code = "session.silent",
                            .sensor = "session",
                            .start = latest->stamp,
                            .text = "session: " + reason});
  for (SensorHealth& sensor : latest->health.sensors.values) {
    if (sensor.state != SensorState::kAbsent) sensor = {SensorState::kSilent, reason};
  }
  return latest;
}

v1::Session Session::Description() {
  v1::Session description;
  estimation_->Describe(description);
  if (const std::optional<Estimate> latest = Latest()) {
    convert::ToProto(*latest, *description.mutable_latest());
    description.set_age(Seconds(server::SteadyNow() - made_));
  }
  description.set_streaming(streaming_);
  description.set_finished(Finished());
  description.set_instance(instance_);
  description.mutable_notices()->Assign(recent_notices_.begin(), recent_notices_.end());
  const std::lock_guard lock(described_mutex_);
  described_at_ = server::SteadyNow();
  return described_ = description;
}

void Session::Describe(v1::Session& description) {
  const std::optional<v1::Session> fresh = Ask(kGlance, [this] { return Description(); });
  const std::lock_guard lock(described_mutex_);
  description = fresh.value_or(described_);
  if (!fresh && description.has_latest())
    description.set_age(description.age() + Seconds(server::SteadyNow() - described_at_));
}

absl::StatusOr<v1::View> Session::View(uint64_t after) {
  std::optional<v1::View> view = Ask(kPatience, [this, after] {
    v1::View filled;
    *filled.mutable_session() = Description();
    audience_.Fill(after, filled);
    return filled;
  });
  if (!view) return Busy();
  return *std::move(view);
}

absl::StatusOr<evaluation::Scores> Session::Score(const evaluation::ScoreOptions& options) {
  std::optional<evaluation::RunningScore> score =
      Ask(kPatience, [this] { return estimation_->score(); });
  if (!score) return Busy();
  return std::move(*score).Finish(options);
}

absl::StatusOr<SharedMap> Session::Map(bool or_given) {
  const std::optional<SharedMap> map = Ask(kPatience, [this, or_given] {
    const Pipeline& pipeline = estimation_->pipeline();
    return pipeline.map() == nullptr && or_given ? pipeline.given_map() : pipeline.map();
  });
  if (!map) return Busy();
  if (*map != nullptr) return *map;
  return absl::FailedPreconditionError(
      "the session has made no map. That takes map.build and a second of scans that can be "
      "registered, and with map.name the robot must have been found in that map.");
}

absl::Status Session::Obey(v1::Measurement command) {
  const auto order = std::make_shared<Order>();
  order->command = std::move(command);
  std::future<absl::Status> done = order->done.get_future();
  Run(false, [this, order] {
    if (!closed_.ok()) return order->done.set_value(closed_);
    orders_.push_back(order);
    Advance();
  });
  if (done.wait_for(kPatience) != std::future_status::ready && !order->taken.exchange(true))
    return Busy();
  SUREFOOT_RETURN_IF_ERROR(done.get());
  Store();
  return absl::OkStatus();
}

void Session::Watch(std::shared_ptr<Watcher> watcher) {
  Run(true, [this, watcher = std::move(watcher)] {
    if (const absl::Status status = audience_.Admit(watcher); !status.ok())
      return watcher->End(status);
    if (const std::optional<Estimate> latest = Latest()) watcher->See({&*latest, 1}, false);
    if (!closed_.ok() || Finished()) audience_.End(closed_);
  });
}

void Session::Store() {
  if (recorder_ != nullptr) recorder_->Flush(true);
}

void Session::Tend() {
  if (recorder_ != nullptr) recorder_->Flush();
  if (tending_.exchange(true)) return;
  Run(live_, [this] {
    tending_ = false;
    if (closing_) return;
    Report();
    if (live_) Description();
    if (Silent() && estimation_->latest() && !std::exchange(told_of_silence_, true))
      audience_.ShowAgain(*Latest());
    if (!Streaming()) Advance();
  });
}

bool Session::Wanted() const {
  const std::optional<storage::Claim> claim =
      recorder_ != nullptr ? recorder_->Wanted() : std::nullopt;
  return claim == storage::Claim::kTakeOver || (claim && !streaming_);
}

std::optional<storage::SessionFolder> Session::Close(const absl::Status& reason) {
  closing_ = true;
  // Its folder must not pass to another while it is still at work.
  Ask(std::chrono::hours(1), [this, reason] {
    closed_ = reason;
    Report();
    audience_.End(reason);
    link_.End(reason);
    for (const std::shared_ptr<Order>& order : std::exchange(orders_, {}))
      order->done.set_value(reason);
    return true;
  });
  return recorder_ != nullptr ? recorder_->Close() : std::nullopt;
}

}  // namespace surefoot::session
