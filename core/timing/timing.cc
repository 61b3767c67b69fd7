#include "core/timing/timing.h"

#include <numeric>

#include "absl/strings/str_format.h"
#include "core/timing/inbox.h"

namespace surefoot::timing {
namespace {

using std::chrono_literals::operator""ms;
using std::chrono_literals::operator""s;

// A shorter gap is a drop-out, whatever the other streams do.
constexpr Stamp kJump = 600ms;
// Over a longer silence of all streams, nothing is gained by coasting.
constexpr Stamp kLongestGap = 5s;
// Stamps that go back by less are only out of order.
constexpr Stamp kShortestStep = 40ms;
// Beyond these a step is counted as a reset: it may be another log.
constexpr Stamp kLongestStep = 60s;
constexpr Stamp kLongestStepBack = 1s;
constexpr double kUnseenAfterStepBackS = 2;

// So many messages must agree on a jump.
constexpr size_t kToGoForward = 2;
constexpr size_t kToStep = 3;
constexpr size_t kImuToStep = 5;
constexpr size_t kMostJumped = 4096;
// Long enough for the IMU to show that its own clock has not stepped.
constexpr Stamp kPatience = 50ms;

// Checkpoints hold the streams by their places, so another kind would need a migration.
static_assert(std::variant_size_v<Measurement> == 9);
constexpr size_t kJoints = 1;
static_assert(std::is_same_v<std::variant_alternative_t<0, Measurement>, ImuSample> &&
              std::is_same_v<std::variant_alternative_t<kJoints, Measurement>, JointSample>);

template <typename Values>
double Sum(const Values& values) {
  return std::accumulate(values.begin(), values.end(), 0.);
}

struct Print {
  double operator()(const ImuSample& x) const {
    return x.angular_velocity.sum() + x.specific_force.sum();
  }
  double operator()(const JointSample& x) const { return Sum(x.position); }
  double operator()(const FeetSample& x) const { return x.measured[0] ? x.position[0].sum() : 0; }
  double operator()(const ContactSample& x) const { return Sum(x.contact); }
  double operator()(const ForceSample& x) const { return Sum(x.force); }
  double operator()(const GpsFix& x) const {
    return x.position.latitude_deg + x.position.longitude_deg;
  }
  double operator()(const OdometryPose& x) const { return x.pose.position.sum(); }
  double operator()(const AbsolutePose& x) const { return x.position.sum(); }
  double operator()(const Scan& x) const {
    double sum = 0;
    for (size_t i = 0; i < x.points.size(); i += x.points.size() / 8 + 1)
      sum += std::isfinite(x.points[i].x) ? x.points[i].x : 0;
    return sum;
  }
};

double Distance(const JointValues& a, const JointValues& b) {
  double sum = 0;
  for (size_t j = 0; j < std::min(a.size(), b.size()); ++j) sum += std::abs(a[j] - b[j]);
  return sum;
}

}  // namespace

Timing::Stream& Timing::StreamOf(const Measurement& measurement) {
  const auto* scan = std::get_if<Scan>(&measurement);
  if (scan == nullptr || scan->lidar == 0) return streams_[measurement.index()];
  return streams_[std::variant_size_v<Measurement> + scan->lidar - 1];
}

void Timing::Add(Measurement&& measurement) {
  const Sensor sensor = OwnerOf(measurement);
  Stream& stream = StreamOf(measurement);
  Timed timed = {std::move(measurement)};
  if (!clocks_.AddOffset(sensor, timed.stamp())) return;
  if (stream.jumped.empty()) FollowsStep(stream, timed.stamp());
  if (std::abs(Seconds(timed.stamp()) + Seconds(stream.offset)) > Seconds(kMaxStamp))
    return monitor_.Reject(sensor, health::Kind::kBadSample, kNotFinite);
  const Stamp stamp = timed.stamp() + stream.offset;
  if (stream.pacer.Retract(stamp)) monitor_.Reject(sensor, health::Kind::kBadSample, kOutOfOrder);
  if (stamp <= stream.pacer.newest()) {
    const bool echo = stream.echoes.Has(stamp, std::visit(Print(), timed.message));
    const bool repeat = stamp == stream.pacer.newest() && stream.jumped.empty();
    if (repeat && !stream.pacer.bursting() && !echo) stream.pacer.CountRepeat();
    const bool jitter = stream.jumped.empty() && *stream.pacer.newest() - stamp < kShortestStep;
    if (repeat ? !stream.pacer.bursting() : echo || jitter)
      return monitor_.Reject(sensor, health::Kind::kBadSample, kOutOfOrder);
  }
  const bool follows_jump =
      !stream.jumped.empty() && timed.stamp() >= stream.jumped.back().stamp() &&
      timed.stamp() - stream.jumped.back().stamp() < kJump + 3 * stream.pacer.period();
  if (follows_jump || Jumps(stream, stamp)) {
    if (!follows_jump) {
      Discard(stream);
      stream.jumped_at = now().value_or(Stamp());
      if (sensor == Sensor::kImu)
        for (Stream& other : streams_) other.went_on = 0;
    }
    stream.last_jumped_at = now().value_or(Stamp());
    stream.jumped.Extend() = std::move(timed);
    sensor == Sensor::kImu ? JudgeImuJump(false) : JudgeJump(stream, false);
    return;
  }
  Discard(stream);
  if (!imu().jumped.empty()) ++stream.went_on;
  Pass(stream, std::move(timed));
}

bool Timing::Jumps(const Stream& stream, Stamp stamp) const {
  if (!stream.pacer.newest()) return false;
  const Stamp gap = stamp - *stream.pacer.newest();
  const Stamp period = stream.pacer.period();
  const bool is_imu = &stream == streams_.data();
  if (gap < Stamp()) return true;
  if (gap <= (period == Stamp() && !is_imu ? kLongestGap : kJump + 2 * period)) return false;
  return is_imu || !now() || stamp - *now() > stream.lead + kJump;
}

// Takes out the step that another stream has taken out, if this stamp fits better for that.
bool Timing::FollowsStep(Stream& stream, Stamp stamp) {
  if (stream.steps_seen == step_.count || !now()) return false;
  const Stamp period = stream.pacer.period();
  const Stamp next = stream.pacer.newest().value_or(*now()) + period;
  const auto misfit = [&](Stamp step, Stamp expected) {
    return std::abs(Seconds(stamp) + Seconds(stream.offset) + Seconds(step) - Seconds(expected));
  };
  const bool regular =
      stream.pacer.newest() &&
      std::min(misfit(Stamp(), next), misfit(step_.size, next)) < Seconds(period) / 4;
  const Stamp expected = regular || &stream == &imu() ? next : *now() + stream.lead;
  const bool follows =
      misfit(step_.size, expected) < std::min(misfit(Stamp(), expected), Seconds(kLongestGap)) / 2;
  if (follows) stream.offset += step_.size;
  if (follows || (stream.jumped.empty() && *now() > step_.at + kLongestGap))
    stream.steps_seen = step_.count;
  return follows;
}

void Timing::Pass(Stream& stream, Timed&& timed) {
  const Stamp stamp = timed.stamp() += stream.offset;
  if (stamp < stream.pacer.newest() || stream.pacer.Outruns(stamp))
    return monitor_.Reject(OwnerOf(timed.message), health::Kind::kBadSample, kOutOfOrder);
  timed.stamping.shift = -stream.offset;
  stream.echoes.Add(stamp, std::visit(Print(), timed.message));
  if (const auto* joints = std::get_if<JointSample>(&timed.message)) {
    joint_step_ = std::max(0.98 * joint_step_, Distance(joints->position, joints_));
    joints_ = joints->position;
  }
  if (&stream == &imu()) {
    // What belongs before this sample goes first.
    const size_t before = ready_.size();
    stream.pacer.Add(std::move(timed), ready_, monitor_);
    const size_t own = ready_.size() - before;
    for (size_t i = 1; i < streams_.size(); ++i) {
      if (!streams_[i].jumped.empty()) JudgeJump(streams_[i], false);
      if (streams_[i].pacer.Overdue(stamp)) streams_[i].pacer.Flush(ready_, monitor_);
    }
    for (size_t i = before + own; i < ready_.size(); ++i) {
      for (size_t k = i; k > i - own; --k) std::swap(ready_[k], ready_[k - 1]);
    }
    return;
  }
  // Only while the IMU runs, or its drop-outs would be learnt.
  if (now() && std::exchange(stream.heard_at, *now()) != *now())
    stream.lead += std::clamp<Stamp>(stamp - *now() - stream.lead, -100ms, 100ms) / 4;
  stream.pacer.Add(std::move(timed), ready_, monitor_);
}

void Timing::Release(Stream& stream) {
  // Passing the IMU's samples judges the other streams, never this one.
  for (; !stream.jumped.empty(); stream.jumped.PopFront())
    Pass(stream, std::move(stream.jumped.front()));
}

void Timing::Discard(Stream& stream) {
  for (; !stream.jumped.empty(); stream.jumped.PopFront())
    monitor_.Reject(OwnerOf(stream.jumped.front().message), health::Kind::kBadSample, kOutOfOrder);
}

void Timing::TakeOutStep(Stream& stream, Stamp resume_at) {
  Timed& first = stream.jumped.front();
  const Stamp before = stream.offset;
  if (!FollowsStep(stream, first.stamp())) {
    resume_at = std::min(resume_at, kMaxStamp);
    stream.offset = resume_at - first.stamp();
    step_ = {step_.count + 1, stream.offset - before, resume_at};
    stream.steps_seen = step_.count;
  }
  monitor_.Report(
      OwnerOf(first.message), health::Kind::kClockStep,
      "its clock stepped, and the step was taken out. Stamp with a clock that is only ever slewed.",
      health::Spoils::kNothing,
      absl::StrFormat(" It was %+.3f s, at the stamp %.3f.",
                      Seconds(before) - Seconds(stream.offset), Seconds(first.stamp())));
}

bool Timing::JointsGoOn() {
  base::Ring<Timed>& jumped = streams_[kJoints].jumped;
  constexpr double kSteps = 3;
  return !jumped.empty() && Distance(std::get<JointSample>(jumped.front().message).position,
                                     joints_) <= kSteps * joint_step_;
}

void Timing::JudgeImuJump(bool end) {
  Stream& stream = imu();
  const double stamp_s = Seconds(stream.jumped.front().stamp()) + Seconds(stream.offset);
  const bool back = stamp_s < Seconds(*now());
  // How far the other streams have got, and whether they go on as if nothing had happened.
  Stamp reached = *now();
  bool alone = false;
  bool awaited = false;
  for (size_t i = 1; i < streams_.size(); ++i) {
    const Stream& other = streams_[i];
    if (!other.pacer.newest()) continue;
    if (back ? clocks_.imu_silent() : Seconds(*other.pacer.newest() - kJump) < stamp_s)
      reached = std::max(reached, *other.pacer.newest() - other.lead);
    alone = alone || other.went_on > 1;
    awaited = awaited || (other.pacer.fast() && other.jumped.empty());
  }
  const double gap_s = stamp_s - Seconds(reached);
  const bool outage = !back && gap_s < Seconds(kJump);
  const size_t needed = back || (awaited && !outage) ? kImuToStep : kToGoForward;
  if (stream.jumped.size() < needed) {
    if (end) Discard(stream);
    return;
  }
  if (!outage && (back || alone || gap_s > Seconds(kLongestGap) || JointsGoOn())) {
    const bool restart = gap_s < -Seconds(kLongestStepBack) || gap_s > Seconds(kLongestStep);
    if (!alone)
      stream.jumped.front().unseen_s = !back ? gap_s : restart ? kUnseenAfterStepBackS : 0;
    TakeOutStep(stream, reached + std::max(stream.pacer.period(), Stamp(1)));
    if (restart && !alone)
      monitor_.ReportReset(
          "its clock jumped, or the log started over, so the robot may be elsewhere now.");
  }
  Release(stream);
}

void Timing::JudgeJump(Stream& stream, bool end) {
  if (FollowsStep(stream, stream.jumped.back().stamp())) return Release(stream);
  const double first_s = Seconds(stream.jumped.front().stamp()) + Seconds(stream.offset);
  const Stamp span = stream.jumped.back().stamp() - stream.jumped.front().stamp();
  const bool back = first_s < Seconds(*stream.pacer.newest());
  const bool imu_runs = now() && !clocks_.imu_silent();
  if (!back && now() && first_s + Seconds(span) < Seconds(*now() + stream.lead + kJump))
    return Release(stream);
  const bool imu_went_on = stream.last_jumped_at > stream.jumped_at + kPatience;
  const bool waited = end || !imu_runs || span > kImuSilence || stream.jumped.size() == kMostJumped;
  if (stream.jumped.size() >= kToStep && (imu_went_on || (back && waited))) {
    const Stamp period = std::max(stream.pacer.period(), Stamp(1));
    const int64_t periods = (stream.jumped_at - stream.heard_at + period / 2) / period;
    TakeOutStep(stream, *stream.pacer.newest() +
                            std::clamp<int64_t>(periods, 1, kLongestStep / period + 1) * period);
    Release(stream);
  } else if (!back && waited && stream.jumped.size() >= (imu_runs ? kToStep : kToGoForward)) {
    Release(stream);
  } else if (end) {
    Discard(stream);
  }
}

void Timing::Flush() {
  if (!imu().jumped.empty()) JudgeImuJump(true);
  for (size_t i = streams_.size(); i-- > 0;) {
    if (!streams_[i].jumped.empty()) JudgeJump(streams_[i], true);
    streams_[i].pacer.Flush(ready_, monitor_, true);
  }
}

bool Timing::Admit(Timed& timed) {
  if (finds_made_up_ && !made_up_.Admit(timed.message, monitor_)) return false;
  const Sensor sensor = OwnerOf(timed.message);
  if (sensor == Sensor::kImu) {
    clocks_.HearImu(timed.stamp());
  } else if (!clocks_.Admit(sensor, timed.stamp())) {
    return false;
  }
  if (sensor == Sensor::kImu || clocks_.imu_silent()) shift_ = -StreamOf(timed.message).offset;
  return true;
}

void Timing::Serialize(base::Archive archive) {
  archive.Lasting("clocks", clocks_);
  archive.Lasting("streams", streams_);
  archive.Lasting("shift", shift_);
  archive.Lasting("ready", ready_);
  archive.Transient(step_, joints_, joint_step_, made_up_);
}

}  // namespace surefoot::timing
