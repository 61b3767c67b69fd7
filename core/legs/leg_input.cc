#include "core/legs/leg_input.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/lag.h"
#include "core/model/slip.h"

namespace surefoot {
namespace {

using std::chrono_literals::operator""ms;

constexpr size_t kCapacity = 4096;

// An older sample cannot be carried to the present by dead reckoning.
constexpr Stamp kOldest = 250ms;

// A gap of so many usual intervals, within these bounds, may hide a step.
constexpr double kIntervalsInAGap = 4;
constexpr Stamp kShortestGap = 60ms;
constexpr Stamp kLongestGap = 250ms;
// Ground that moves keeps moving, so it counts for more than a slip at the same speed.
constexpr double kGroundUnrest = 10;

// Smooths the encoders' noise out of a foot's velocity, and is short beside a stance.
constexpr double kVelocityS = 0.006;
constexpr double kActivityS = 0.1;

// A foot this fast and this far above another is surely in the air.
constexpr double kSwingSpeed = 0.3;
constexpr double kSwingHeightM = 0.015;

// No joint, torque or leg comes near this, whatever its unit.
constexpr double kMaxValue = 1e6;

// Feet err the same way at every step, so part of the legs' error grows with the distance and not,
// as a Kalman filter assumes, with its root. This share of it is added to what is reported.
constexpr double kLegDrift = 0.01;
// With their stamps offset they drift this many times more, for as far as that can go unnoticed.
constexpr double kOffsetDrifts = 5;
constexpr double kLongestUnnoticedM = 10;
// A sample is carried to the present by a velocity that is known no better than this.
constexpr double kCarryingSpeedStd = 0.03;

bool Plausible(const JointValues& values) {
  return std::ranges::all_of(values, [](double value) { return std::abs(value) < kMaxValue; });
}

// How far the stance feet seemed to move in a step, on average.
Vector3 FootShift(const Step& step) {
  Vector3 sum = Vector3::Zero();
  int count = 0;
  for (const FootStep& foot : step.feet) {
    if (foot.action != FootAction::kHold) continue;
    sum += foot.interval * foot.velocity;
    ++count;
  }
  return sum / std::max(count, 1);
}

double LegInnovation(const Step& step, const State& predicted) {
  double largest2 = 0;
  for (int i = 0; i < std::ssize(step.feet); ++i) {
    const FootStep& foot = step.feet[i];
    if (foot.action != FootAction::kHold || !predicted.stance[i]) continue;
    const Vector3 measured =
        predicted.position() + predicted.rotation() * (foot.position - foot.roll);
    largest2 = std::max(largest2, (measured - predicted.foot(i)).squaredNorm());
  }
  return std::sqrt(largest2);
}

}  // namespace

LegInput::LegInput(const Config& config, const Robot& robot, LegCalibration calibration,
                   Monitor& monitor)
    : config_(config.legs),
      robot_(robot),
      calibration_(std::move(calibration)),
      monitor_(monitor),
      joints_(Sensor::kLegs, kCapacity, monitor),
      feet_(Sensor::kLegs, kCapacity, monitor),
      contact_(config, robot, monitor),
      joint_check_(robot, monitor),
      stance_check_(config, robot, monitor),
      postures_(robot.legs.size()) {}

bool LegInput::Refuse(std::string_view reason) {
  monitor_.Reject(Sensor::kLegs, reason);
  return false;
}

bool LegInput::Screen(JointSample& sample) {
  calibration_.Apply(sample);
  const size_t count = robot_.joint_names.size();
  const auto fits = [&](const JointValues& v) { return v.empty() || v.size() == count; };
  if (count == 0 || sample.position.size() != count || !fits(sample.velocity) ||
      !fits(sample.effort)) {
    return Refuse("a joint sample does not fit the robot. Set robot.urdf and robot.feet.");
  }
  // ROS drivers fill what they do not measure with NaN.
  for (JointValues* values : {&sample.velocity, &sample.effort}) {
    if (std::ranges::all_of(*values, [](double value) { return std::isnan(value); }))
      values->clear();
  }
  if (!Plausible(sample.position) || !Plausible(sample.velocity) || !Plausible(sample.effort)) {
    return Refuse(kNotFinite);
  }
  return true;
}

bool LegInput::Screen(const FeetSample& sample) {
  for (size_t i = 0; i < robot_.legs.size(); ++i) {
    if (sample.measured[i] && !(sample.position[i].norm() < kMaxValue)) {
      return Refuse(kNotFinite);
    }
  }
  return true;
}

bool LegInput::Screen(ContactSample& sample) const {
  calibration_.Apply(sample);
  return true;
}

bool LegInput::Screen(ForceSample& sample) {
  calibration_.Apply(sample);
  return std::ranges::all_of(sample.force, [](double force) { return std::abs(force) < 1e15; }) ||
         Refuse(kNotFinite);
}

void LegInput::Measure(const State& predicted, Reckoning& reckoning, Step& step) {
  if (!robot_.legs.empty()) stance_check_.Follow(step.motion, reckoning.guessed_at < step.stamp());
  MeasureFeet(predicted, reckoning, step);
  if (!step.feet.empty()) innovation_m_ = LegInnovation(step, predicted);
  if (stance_check_.TakeCorrected()) {
    support_.Explain(reckoning.walked_m);
    reckoning.walked_m += kOffsetDrifts * std::min(reckoning.walked_m, kLongestUnnoticedM);
  }
  Pose moved = reckoning.predicted.LastMotion();
  reckoning.supported = contact_.known() && support_.supported(step.stamp());
  if (std::ranges::count(step.feet, FootAction::kSwing, &FootStep::action) > 0)
    reckoning.stepped_at = step.stamp();
  if (reckoning.supported) reckoning.Aid(step.stamp());
  if (reckoning.supported && reckoning.mapped_until < step.stamp())
    reckoning.walked_m += moved.position.norm();
  reckoning.foot_shift = FootShift(step);
  moved.position -= moved.rotation * (predicted.rotation().transpose() * reckoning.foot_shift);
  reckoning.on_feet.Advance(step.stamp(), moved);
}

void LegInput::Describe(const Reckoning& reckoning, Estimate& estimate) const {
  estimate.pose_covariance.diagonal().head<3>().array() += Square(kLegDrift * reckoning.walked_m);
  support_.Describe(estimate);
  estimate.foot_count = static_cast<int>(robot_.legs.size());
  for (int i = 0; i < estimate.foot_count; ++i) estimate.feet[i] = memory_[i].state;
  estimate.leg_innovation_m = innovation_m_;
}

void LegInput::MeasureFeet(const State& predicted, const Reckoning& reckoning, Step& step) {
  const DeadReckoning& track = reckoning.predicted;
  step.feet.clear();
  const std::optional<Stamp> sampled = TakeNewest(step.stamp());
  // Contact must be that of the sample's moment, so flags and forces wait for it.
  contact_.Advance(sampled.value_or(step.stamp() - kOldest), airborne_);
  if (!sampled) {
    if (last_sample_ < step.stamp() - 2 * kLongestGap && last_sample_) Reset(false);
    return;
  }
  const Stamp longest_gap =
      std::clamp(FromSeconds(kIntervalsInAGap * interval_s_), kShortestGap, kLongestGap);
  if (last_sample_)
    interval_s_ +=
        0.1 * (std::clamp(Seconds(*sampled - *last_sample_), 1e-5, 2 * interval_s_) - interval_s_);
  last_sample_ = sampled;

  const Vector3 up = predicted.rotation().row(2);
  const ImuSample imu = {step.stamp(), predicted.angular_velocity,
                         step.motion.specific_force - predicted.accelerometer_bias};
  contact_.Decide(*sampled, joint_sample_ ? &*joint_sample_ : nullptr, postures_, imu, up);

  const Pose now_from_track = track.Newest().Inverse();
  const Frames frames = {*sampled,       track.At(*sampled),
                         now_from_track, predicted.rotation() * now_from_track.rotation,
                         longest_gap,    reckoning.ground_speed};
  step.feet.resize(robot_.legs.size());
  for (int i = 0; i < std::ssize(robot_.legs); ++i) MeasureFoot(i, frames, step);
  FindAirborne(step, up);
  support_.Add({.supported = std::ranges::any_of(
                    memory_, [](const Memory& foot) { return foot.state.contact; }),
                .contact_known = contact_.known(),
                .blame_feet = stance_check_.found_nothing() && !monitor_.worthless() &&
                              reckoning.mapped_until < step.stamp(),
                .interval_s = interval_s_},
               reckoning, step);
  CheckStance(*sampled, step);
}

std::optional<Stamp> LegInput::TakeNewest(Stamp now) {
  std::optional<Stamp> newest;
  const auto count = [&](Stamp stamp) {
    if (stamp < now - kOldest) {
      // Samples from before the first step are no fault.
      monitor_.Drop(
          Sensor::kLegs,
          last_sample_ || stamp < now - 10 * kOldest
              ? "its samples come more than 0.25 s behind the IMU's. Check that both use one clock."
              : "");
    } else {
      monitor_.Use(Sensor::kLegs);
      newest = stamp;
    }
  };
  while (joints_.Due(now)) {
    joint_sample_ = joints_.Pop();
    count(joint_sample_->stamp);
    joint_check_.Add(*joint_sample_);
  }
  for (size_t i = 0; newest && i < robot_.legs.size(); ++i) {
    ForwardKinematics(robot_.legs[i], joint_sample_->position, postures_[i]);
    measured_[i] = true;
  }
  while (feet_.Due(now)) {
    const FeetSample sample = feet_.Pop();
    if (joint_sample_) continue;
    count(sample.stamp);
    measured_ = sample.measured;
    for (size_t i = 0; i < robot_.legs.size(); ++i) {
      if (measured_[i]) postures_[i].point = sample.position[i];
    }
  }
  return newest;
}

void LegInput::MeasureFoot(int i, const Frames& frames, Step& step) {
  FootStep& foot = step.feet[i];
  Memory& memory = memory_[i];
  const bool seen_lately =
      memory.stamp >= frames.sampled - frames.longest_gap && memory.stamp < frames.sampled;
  if (!measured_[i]) {
    if (!contact_.contact(i) || !seen_lately) {
      foot.action = FootAction::kSwing;
      memory.state = {};
    }
    return;
  }
  const LegPosture& posture = postures_[i];
  const Pose pose = frames.then * Pose{posture.foot.rotation, posture.point};
  const Vector3 from_body = pose.position - frames.then.position;
  foot.position = frames.now_from_track * pose.position;
  foot.covariance = Square(config_.encoder_noise) * PointCovariance(posture);
  foot.covariance.diagonal().array() += Square(config_.foot_position_noise);

  if (seen_lately) {
    foot.interval = Seconds(frames.sampled - *memory.stamp);
    // That error is shared by all the samples within the delay, so together they count once.
    const double delay = Seconds(step.stamp() - frames.sampled);
    foot.covariance.diagonal().array() +=
        Square(delay) * (Square(kCarryingSpeedStd) + step.assumed_velocity_variance) *
        std::max(delay / foot.interval - 1, 0.);
    // A sphere's centre moves as it turns. Without joints its turning is unknown.
    const Vector3 turn = LogSo3(pose.rotation * memory.pose.rotation.transpose());
    const double radius = joint_sample_ ? robot_.legs[i].radius : 0;
    const Vector3 roll = radius * turn.cross(Vector3(frames.world_from_track.row(2)));
    foot.roll = frames.now_from_track.rotation * roll;
    memory.velocity +=
        LagGain(foot.interval, kVelocityS) *
        ((pose.position - memory.pose.position - roll) / foot.interval - memory.velocity);
    memory.relative_velocity +=
        LagGain(foot.interval, kActivityS) *
        ((from_body - memory.from_body) / foot.interval - memory.relative_velocity);
  } else {
    memory = {};
  }
  foot.velocity = frames.world_from_track * memory.velocity;
  foot.activity = memory.relative_velocity.norm();
  JudgeFoot(config_, step, std::max(memory.unrest, kGroundUnrest * Square(frames.ground_speed)),
            foot);

  const bool held = !contact_.TakeLifted(i) && memory.state.contact;
  foot.action = !contact_.contact(i) ? FootAction::kSwing
                : held               ? FootAction::kHold
                                     : FootAction::kLand;
  memory.stamp = frames.sampled;
  memory.pose = pose;
  memory.from_body = from_body;
  memory.unrest = foot.unrest;
  memory.state = {contact_.contact(i), held && IsSlipping(config_, step, foot)};
}

void LegInput::FindAirborne(const Step& step, const Vector3& up) {
  double lowest = std::numeric_limits<double>::infinity();
  for (size_t i = 0; i < step.feet.size(); ++i) {
    if (measured_[i]) lowest = std::min(lowest, up.dot(step.feet[i].position));
  }
  for (size_t i = 0; i < step.feet.size(); ++i) {
    const FootStep& foot = step.feet[i];
    airborne_[i] = measured_[i] && foot.velocity.norm() > kSwingSpeed &&
                   up.dot(foot.position) > lowest + kSwingHeightM;
  }
}

void LegInput::CheckStance(Stamp sampled, const Step& step) {
  StanceCheck::Sample sample = {sampled, joint_sample_ ? &*joint_sample_ : nullptr, postures_};
  for (size_t i = 0; i < robot_.legs.size(); ++i)
    sample.down[i] =
        measured_[i] && !robot_.legs[i].wheel && step.feet[i].action == FootAction::kHold;
  sample.desperate = support_.has_slid();
  stance_check_.Add(sample);
}

void LegInput::Reset(bool clock) {
  memory_.fill({});
  airborne_.fill(false);
  support_.Reset();
  last_sample_.reset();
  if (!clock) return;
  joints_.Clear();
  feet_.Clear();
  contact_.Clear();
}

}  // namespace surefoot
