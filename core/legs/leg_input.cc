#include "core/legs/leg_input.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/base/lag.h"
#include "core/legs/support.h"
#include "core/model/feet.h"

namespace surefoot::legs {
namespace {

using std::chrono_literals::operator""ms;

constexpr size_t kCapacity = 4096;

// Older samples are dropped: dead reckoning cannot extrapolate them to the step's stamp.
constexpr Stamp kOldest = 250ms;

// A gap of this many mean sample intervals, clamped to these bounds, may hide a footstep.
constexpr double kIntervalsInAGap = 4;
constexpr Stamp kShortestGap = 60ms;
constexpr Stamp kLongestGap = 250ms;

// The low-pass time constant of the leg speed, which smooths its variation within a stride.
constexpr double kLegSpeedS = 0.1;

// A foot is taken to be in swing if it is faster than this, in m/s, and this far above the lowest.
constexpr double kSwingSpeed = 0.3;
constexpr double kSwingHeightM = 0.015;

// No joint, torque or leg comes near this, whatever its unit.
constexpr double kMaxValue = 1e6;

bool Plausible(const JointValues& values) {
  return std::ranges::all_of(values, [](double value) { return std::abs(value) < kMaxValue; });
}

// Whether the foot lies on the axis of the leg's last joint, which then cannot move it. That
// suggests a URDF whose legs end at the knees.
bool EndsAtAJoint(const robot::Leg& leg) {
  if (leg.segments.empty() || leg.shape.kind != robot::FootShape::Kind::kBall) return false;
  const robot::Segment& last = leg.segments.back();
  return leg.segments.size() <= 4 && !last.prismatic &&
         (leg.last_from_foot * leg.shape.center).cross(last.axis).norm() < 1e-3;
}

// The largest norm of a stance foot's kinematic innovation, in m.
double LegInnovation(const model::Step& step, const model::State& predicted) {
  double largest2 = 0;
  for (int i = 0; i < std::ssize(step.feet); ++i) {
    const model::FootStep& foot = step.feet[i];
    if (foot.action != model::FootAction::kHold || !predicted.stance[i]) continue;
    const Vector3 measured =
        predicted.position() + predicted.rotation() * (foot.position - foot.roll);
    largest2 = std::max(largest2, (measured - predicted.foot(i)).squaredNorm());
  }
  return std::sqrt(largest2);
}

}  // namespace

LegInput::LegInput(const Config& config, const robot::Robot& robot, LegCalibration calibration,
                   integrity::Integrity& integrity, health::Monitor& monitor)
    : config_(config.legs),
      robot_(robot),
      calibration_(std::move(calibration)),
      integrity_(integrity),
      monitor_(monitor),
      joints_(Sensor::kLegs, kCapacity, monitor),
      feet_(Sensor::kLegs, kCapacity, monitor),
      contact_(config, robot, monitor),
      joint_check_(robot, monitor),
      diagnosis_(config, robot, monitor),
      postures_(robot.legs.size()) {}

bool LegInput::Refuse(std::string_view reason) {
  monitor_.Reject(Sensor::kLegs, health::Kind::kBadSample, reason);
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
  // Drivers fill what they do not measure with NaN, or efforts with zeros.
  has_efforts_ = has_efforts_ || std::ranges::any_of(sample.effort, [](double effort) {
                   return std::abs(effort) > 0;
                 });
  if (!has_efforts_) sample.effort.clear();
  for (JointValues* values : {&sample.velocity, &sample.effort}) {
    if (std::ranges::all_of(*values, [](double value) { return std::isnan(value); }))
      values->clear();
  }
  if (!Plausible(sample.position) || !Plausible(sample.velocity) || !Plausible(sample.effort)) {
    return Refuse(timing::kNotFinite);
  }
  return true;
}

bool LegInput::Screen(const FeetSample& sample) {
  for (size_t i = 0; i < robot_.legs.size(); ++i) {
    if (sample.measured[i] && !(sample.position[i].norm() < kMaxValue)) {
      return Refuse(timing::kNotFinite);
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
         Refuse(timing::kNotFinite);
}

void LegInput::Measure(const model::Belief& before, const model::State& predicted,
                       const model::Reckoning& reckoning, model::Step& step) {
  if (robot_.legs.empty()) return step.feet.clear();
  const bool measured = reckoning.guessed_at < step.stamp();
  if (integrity_.enabled()) diagnosis_.Follow(step.motion, measured);
  step.creep_share = noise_.creep_share();
  step.feet_excluded = integrity_.Excludes(Sensor::kLegs);
  step.assumed_velocity_variance += drift_.rolling_variance() * Square(leg_speed_);
  MeasureFeet(predicted, reckoning, step);
  if (!step.feet.empty()) {
    innovation_m_ = LegInnovation(step, predicted);
    const Vector3 drift_velocity =
        model::DriftGain(predicted.velocity(), leg_speed_) * drift_.shares();
    if (const auto evidence =
            witness_.Add(step, predicted, drift_velocity, leg_speed_, drift_.scale_std()))
      integrity_.Add(Sensor::kLegs, *evidence);
    WatchSupport(step);
  }
  FootfallFit::Slopes slopes;
  std::ranges::transform(trackers_, slopes.begin(), &FootTracker::slope);
  drift_.Add(before, predicted, leg_speed_, slopes, integrity_, step);
  noise_.Add(before, predicted, leg_speed_,
             integrity_.Holds(Sensor::kLegs) && reckoning.guessed_at < before.state.stamp, step);
}

void LegInput::WatchSupport(const model::Step& step) {
  const bool supported =
      std::ranges::any_of(trackers_, [](const FootTracker& foot) { return foot.state().contact; });
  if (supported || !last_support_) last_support_ = step.stamp();
  if (supported) integrity_.Use(Sensor::kLegs, witness_.unseen_speed());
  // Warn only with an IMU: without one, the load cannot be estimated from torques.
  const bool lifted = *last_support_ < step.stamp() - integrity::kSources[Sensor::kLegs].holds &&
                      contact_.known() && step.motion.inertial;
  monitor_.OpenWhile(lifted, Sensor::kLegs, health::Kind::kUnsupported,
                     "no foot carries weight: the robot is lifted or lying down, or its legs are "
                     "locked straight. Unless it lies still, the estimate drifts until it stands.");
}

void LegInput::Retract(model::Step& step) const { step.feet_excluded = true; }

Pose LegInput::OnFeet(const model::Step& step, Pose moved, const Matrix3& attitude) {
  Vector3 sum = Vector3::Zero();
  int count = 0;
  for (const model::FootStep& foot : step.feet) {
    if (foot.action != model::FootAction::kHold) continue;
    sum += foot.interval * foot.velocity;
    ++count;
  }
  moved.position -= moved.rotation * (attitude.transpose() * sum / std::max(count, 1));
  return moved;
}

Ground LegInput::GroundUnder(const model::Reckoning& reckoning, const Estimate& estimate) const {
  const Pose body_from_track = reckoning.predicted.Newest().Inverse();
  Support support;
  for (const std::optional<Vector3>& footfall : footfalls_) {
    if (footfall) support.Add(body_from_track * *footfall);
  }
  const Vector3 up = estimate.world_from_body.rotation.row(2);
  if (support.empty()) return {0, up};
  const Vector3 normal = support.Normal(up).value_or(up);
  return {normal.dot(estimate.body_from_base.position - support.middle()) / normal.dot(up), normal};
}

absl::InlinedVector<Vector3, kMaxFeet> LegInput::Footholds(
    const model::Reckoning& reckoning) const {
  const Pose body_from_track = reckoning.predicted.Newest().Inverse();
  absl::InlinedVector<Vector3, kMaxFeet> footholds;
  for (size_t i = 0; i < robot_.legs.size(); ++i) {
    const std::optional<Vector3>& footfall = footfalls_[i];
    if (footfall && trackers_[i].state().contact) footholds.push_back(body_from_track * *footfall);
  }
  return footholds;
}

Eigen::AlignedBox3d LegInput::Extent() const {
  Eigen::AlignedBox3d box;
  for (const robot::LegPosture& posture : postures_) {
    box.extend(posture.point);
    for (const robot::LegPosture::Joint& joint : posture.joints) box.extend(joint.frame.position);
  }
  return box;
}

void LegInput::Describe(const model::Reckoning& reckoning, Estimate& estimate) const {
  drift_.Describe(estimate);
  estimate.ground = GroundUnder(reckoning, estimate);
  estimate.foot_count = static_cast<int>(robot_.legs.size());
  for (int i = 0; i < estimate.foot_count; ++i) {
    estimate.feet[i] = trackers_[i].state();
    Eigen::Vector3f::Map(estimate.foot_positions[i].data()) = postures_[i].point.cast<float>();
  }
  estimate.leg_innovation_m = innovation_m_;
}

void LegInput::DescribeCalibration(Calibration& calibration) const {
  if (monitor_.Used(Sensor::kLegs)) calibration[Calibrated::kLegsTimeOffset] = diagnosis_.offset();
}

void LegInput::MeasureFeet(const model::State& predicted, const model::Reckoning& reckoning,
                           model::Step& step) {
  step.feet.clear();
  const std::optional<Stamp> sampled = TakeNewest(step.stamp());
  // Advance flags and forces only to the leg sample's stamp, so that contact matches that sample.
  contact_.Advance(sampled.value_or(step.stamp() - kOldest), airborne_);
  if (!sampled) {
    if (last_sample_ < step.stamp() - 2 * kLongestGap && last_sample_) Reset(false);
    return;
  }
  const FootTracker::Moment moment = MomentOf(*sampled, predicted, reckoning);
  if (last_sample_)
    interval_s_ +=
        0.1 * (std::clamp(Seconds(*sampled - *last_sample_), 1e-5, 2 * interval_s_) - interval_s_);
  last_sample_ = sampled;

  TrackFeet(moment, predicted, step);
  // Mark no foot as airborne during a gap in the IMU's samples: its velocity and height are
  // guesses.
  airborne_.fill(false);
  if (step.motion.inertial || !monitor_.Used(Sensor::kImu))
    FindAirborne(step, predicted.rotation().row(2));
  if (integrity_.enabled()) Diagnose(*sampled, step);
}

std::optional<Stamp> LegInput::TakeNewest(Stamp now) {
  std::optional<Stamp> newest;
  const auto count = [&](Stamp stamp) {
    if (stamp < now - kOldest) {
      // Samples from just before the first step are expected, so they are dropped without a
      // warning.
      monitor_.Drop(
          Sensor::kLegs, health::Kind::kLate,
          last_sample_ || stamp < now - 10 * kOldest
              ? "its samples come more than 0.25 s behind the IMU's. Check that both use one clock."
              : "");
    } else {
      monitor_.Use(Sensor::kLegs);
      newest = stamp;
    }
  };
  while (joints_.Due(now)) {
    JointSample sample = joints_.Pop();
    if (integrity_.enabled() && !joint_check_.Admit(sample)) {
      monitor_.Reject(Sensor::kLegs);
    } else if (joint_sample_ && sample.position == joint_sample_->position &&
               sample.stamp - joint_sample_->stamp < timing::kLongestHold) {
      // Skip a repeated reading, which would make the feet seem to stop and then jump.
      monitor_.Use(Sensor::kLegs);
    } else {
      joint_sample_ = std::move(sample);
      count(joint_sample_->stamp);
    }
  }
  for (size_t i = 0; newest && i < robot_.legs.size(); ++i) {
    robot::ForwardKinematics(robot_.legs[i], joint_sample_->position, postures_[i]);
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

FootTracker::Moment LegInput::MomentOf(Stamp sampled, const model::State& predicted,
                                       const model::Reckoning& reckoning) const {
  const Pose now_from_track = reckoning.predicted.Newest().Inverse();
  const Matrix3 world_from_track = predicted.rotation() * now_from_track.rotation;
  return {sampled,
          reckoning.predicted.At(sampled),
          now_from_track,
          world_from_track,
          world_from_track.row(2),
          std::clamp(FromSeconds(kIntervalsInAGap * interval_s_), kShortestGap, kLongestGap),
          leg_speed_,
          noise_.usual_motion2(),
          drift_.shares()};
}

void LegInput::TrackFeet(FootTracker::Moment moment, const model::State& predicted,
                         model::Step& step) {
  const int count = static_cast<int>(robot_.legs.size());
  const auto shape = [&](int i) { return joint_sample_ ? &robot_.legs[i].shape : nullptr; };
  const Vector3 up = predicted.rotation().row(2);
  Support wheels;
  for (int i = 0; i < count; ++i) {
    if (robot_.legs[i].shape.wheel() && trackers_[i].state().contact)
      wheels.Add(postures_[i].point);
  }
  // Two wheels give the slope only along the line between them. Across it, keep the previous slope.
  if (const std::optional<Vector3> normal =
          wheels.Normal(ground_ ? moment.then.rotation.transpose() * *ground_ : up))
    ground_ = moment.then.rotation * *normal;
  moment.ground = ground_.value_or(moment.ground);

  step.feet.resize(count);
  std::array<FootMotion, kMaxFeet> motions;
  double speeds = 0;
  for (int i = 0; i < count; ++i) {
    if (!measured_[i]) continue;
    const Vector3 skid = predicted.rotation() *
                         wheels.Skid(postures_[i].point, up * up.dot(predicted.angular_velocity));
    motions[i] =
        trackers_[i].Measure(config_, shape(i), postures_[i], moment, skid, step, step.feet[i]);
    speeds += step.feet[i].activity;
  }
  const auto seen = std::max<ptrdiff_t>(std::ranges::count(measured_, true), 1);
  leg_speed_ +=
      base::LagGain(interval_s_, kLegSpeedS) * (speeds / static_cast<double>(seen) - leg_speed_);

  const ImuSample imu = {step.stamp(), predicted.angular_velocity,
                         step.motion.specific_force - predicted.accelerometer_bias};
  const BodyMotion body = {
      step.assumed_velocity_variance,
      step.motion.inertial ? up.dot(imu.specific_force) / step.motion.gravity : 1, interval_s_,
      leg_speed_};
  contact_.Decide(moment.sampled, joint_sample_ ? &*joint_sample_ : nullptr, postures_, imu, up,
                  std::span(motions).first(count), body);
  for (int i = 0; i < count; ++i) {
    if (measured_[i]) {
      const FootTracker::Contact contact = {contact_.contact(i), contact_.TakeLifted(i),
                                            contact_.sensed(), contact_.load(i)};
      trackers_[i].Decide(config_, shape(i), contact, moment, predicted, step, step.feet[i]);
      if (contact_.contact(i))
        footfalls_[i] = moment.then * (postures_[i].point +
                                       (motions[i].height - up.dot(postures_[i].point)) * up);
    } else if (!contact_.contact(i) || !trackers_[i].SeenLately(moment)) {
      step.feet[i].action = model::FootAction::kSwing;
      trackers_[i].Lift();
    }
  }
}

void LegInput::FindAirborne(const model::Step& step, const Vector3& up) {
  double lowest = std::numeric_limits<double>::infinity();
  for (size_t i = 0; i < step.feet.size(); ++i) {
    if (measured_[i]) lowest = std::min(lowest, up.dot(step.feet[i].position));
  }
  for (size_t i = 0; i < step.feet.size(); ++i) {
    const model::FootStep& foot = step.feet[i];
    airborne_[i] = measured_[i] && foot.velocity.norm() > kSwingSpeed &&
                   up.dot(foot.position) > lowest + kSwingHeightM;
  }
}

void LegInput::Diagnose(Stamp sampled, const model::Step& step) {
  // If the URDF's legs end at the knees, report only that: any other diagnosis would be wrong.
  if (joint_sample_ && std::ranges::all_of(robot_.legs, EndsAtAJoint)) {
    return monitor_.Open(
        Sensor::kLegs, health::Kind::kFootLink,
        "the last joint of each leg does not move its link in robot.feet, so those "
        "links look like knees. Set robot.foot_offset to where the foot is in that "
        "link, or name the feet's own links.",
        health::Spoils::kAllUnlessPosesHold);
  }
  diagnosis::LegDiagnosis::Sample sample = {sampled, joint_sample_ ? &*joint_sample_ : nullptr,
                                            postures_};
  for (size_t i = 0; i < robot_.legs.size(); ++i)
    sample.down[i] = measured_[i] && !robot_.legs[i].shape.wheel() &&
                     step.feet[i].action == model::FootAction::kHold;
  sample.disputed = integrity_.standing(Sensor::kLegs) != integrity::Standing::kFusing ||
                    integrity_.standing(Sensor::kImu) != integrity::Standing::kFusing;
  diagnosis_.Add(sample);
}

void LegInput::Reset(bool clock) {
  trackers_.fill({});
  ground_.reset();
  leg_speed_ = 0;
  drift_.Reset();
  noise_.Reset();
  airborne_.fill(false);
  last_support_.reset();
  footfalls_.fill(std::nullopt);
  monitor_.Close(Sensor::kLegs, health::Kind::kUnsupported);
  last_sample_.reset();
  if (!clock) return;
  witness_.Reset();
  joints_.Clear();
  feet_.Clear();
  contact_.Clear();
}

}  // namespace surefoot::legs
