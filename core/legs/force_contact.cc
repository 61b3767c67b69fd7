#include "core/legs/force_contact.h"

#include <algorithm>

#include "core/base/lag.h"

namespace surefoot::legs {
namespace {

// Contact begins at kMakeLoadShare of the usual load, where friction is enough to hold the foot. It
// ends at kBreakRatio of that threshold; the hysteresis keeps noise from making it chatter.
constexpr double kMakeLoadShare = 0.15;
constexpr double kBreakRatio = 0.7;

constexpr double kShortestSwingS = 0.04;
constexpr double kZeroFallS = 0.05;
constexpr double kLevelS = 1;

// The time constant of the usual load while no foot is loaded. It is long, so that the value
// survives while the robot is in the air.
constexpr double kUnloadedLevelS = 30;

// Caps a reading at this multiple of the usual load, so that one outlier cannot lift the threshold
// above every real load.
constexpr double kMaxLoadOverLevel = 20;

}  // namespace

void ForceContact::Update(const ForceSample& sample, const std::array<bool, kMaxFeet>& airborne) {
  const double dt = last_ ? Seconds(sample.stamp - *last_) : 0;
  if (!last_) age_s_ = 0;
  last_ = sample.stamp;
  bool rezeroed = false;
  double heaviest = 0;
  for (int i = 0; i < feet_; ++i) {
    if (dt == 0) sensors_[i].zero = std::min(0., sample.force[i]);
    rezeroed |= TrackZero(sensors_[i], sample.force[i], airborne[i], dt);
    heaviest = std::max(heaviest, sample.force[i] - sensors_[i].zero);
  }
  if (rezeroed || level_ == 0) level_ = heaviest;
  if (dt > 0) TrackLevel(heaviest, dt);

  const double make = threshold_.value_or(kMakeLoadShare * level_);
  for (int i = 0; i < feet_; ++i) {
    FootSensor& sensor = sensors_[i];
    sensor.contact = sample.force[i] - (threshold_ ? 0 : sensor.zero) >
                     (sensor.contact ? kBreakRatio * make : make);
  }
}

bool ForceContact::TrackZero(FootSensor& sensor, double force, bool airborne, double dt) const {
  const double before = sensor.zero;
  if (airborne) {
    sensor.swing_minimum = sensor.swing_seconds > 0 ? std::min(sensor.swing_minimum, force) : force;
    sensor.swing_seconds += dt;
  } else {
    if (sensor.swing_seconds >= kShortestSwingS) sensor.zero = sensor.swing_minimum;
    sensor.swing_seconds = 0;
  }
  if (force < sensor.zero) sensor.zero += base::LagGain(dt, kZeroFallS) * (force - sensor.zero);
  return sensor.zero - before > 0.5 * level_;
}

void ForceContact::TrackLevel(double load, double dt) {
  const bool loaded = load > kMakeLoadShare * level_;
  if (loaded) loaded_s_ += dt;
  age_s_ += dt;
  // The level starts as the mean of the readings so far, so that an early spike soon fades.
  const double seconds = loaded_s_ < kLevelS ? std::min(age_s_, kLevelS)
                         : loaded            ? kLevelS
                                             : kUnloadedLevelS;
  level_ += base::LagGain(dt, seconds) * (std::min(load, kMaxLoadOverLevel * level_) - level_);
}

}  // namespace surefoot::legs
