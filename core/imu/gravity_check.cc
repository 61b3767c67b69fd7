#include "core/imu/gravity_check.h"

#include "absl/strings/str_format.h"
#include "core/diagnosis/advice.h"
#include "core/integrity/cross_check.h"

namespace surefoot::imu {
namespace {

constexpr double kMarkEveryS = 0.1;

// No jump, fall or lift changes the vertical speed by this much, in m/s, within a window.
constexpr double kMostSpeedChange = 8;

bool Near(double value, double expected) { return std::abs(value / expected - 1) < 0.15; }

}  // namespace

void GravityCheck::Add(const ImuSample& sample, double dt) {
  if (marks_.empty()) marks_.PushBack(sums_);
  attitude_ *= lie::ExpSo3(dt * sample.angular_velocity);
  sums_.seconds += dt;
  sums_.impulse += attitude_ * (dt * sample.specific_force);
  sums_.unturned_impulse += dt * sample.specific_force;
  if (sums_.seconds < marks_.back().seconds + kMarkEveryS) return;
  attitude_ = lie::Orthonormalized(attitude_);
  marks_.PushBack(sums_);
  while (sums_.seconds - marks_[1].seconds > Seconds(integrity::kWindows.back())) marks_.PopFront();
  Judge();
}

GravityCheck::Sums GravityCheck::Last(double seconds) const {
  const size_t after = marks_.PartitionPoint(
      [&](const Sums& mark) { return mark.seconds <= sums_.seconds - seconds; });
  const Sums& start = marks_[std::max<size_t>(after, 1) - 1];
  return {sums_.seconds - start.seconds, sums_.impulse - start.impulse,
          sums_.unturned_impulse - start.unturned_impulse};
}

void GravityCheck::Judge() {
  const Sums brief = Last(Seconds(integrity::kWindows.front()));
  const Sums whole = Last(Seconds(integrity::kWindows.back()));
  const auto fails = [&](const Sums& sums) {
    return std::abs(sums.impulse.norm() - config_.gravity * sums.seconds) > kMostSpeedChange;
  };
  if (!fails(brief) && !fails(whole)) {
    // So short a record would pass whatever was wrong.
    if (whole.seconds < Seconds(integrity::kWindows.back())) return;
    named_ = false;
    return monitor_.Close(Sensor::kImu, health::Kind::kUnit);
  }
  if (named_) return;
  const std::string cause = Cause(brief, whole);
  named_ = !cause.empty();
  monitor_.Open(Sensor::kImu, health::Kind::kUnit,
                named_ ? cause : "its readings do not add up to gravity, so it is left out.",
                health::Spoils::kForGoodUnlessPosesHold);
}

std::string GravityCheck::Cause(const Sums& brief, const Sums& whole) const {
  if (whole.seconds < 1.5 * brief.seconds) return "";
  const double g = config_.gravity;
  const double as_given = whole.impulse.norm() / whole.seconds;
  const double if_degrees = whole.unturned_impulse.norm() / whole.seconds;
  const double force = std::max(as_given, if_degrees);
  const double lately =
      std::max(brief.impulse.norm(), brief.unturned_impulse.norm()) / brief.seconds;
  const bool converted = config_.accelerometer_unit == AccelerometerUnit::kG;

  if (Near(if_degrees, g) && Near(lately, g) && config_.gyro_unit == AngleUnit::kRadians)
    return "the gyro shows far more turning than the accelerometer does, so its unit looks like "
           "degrees. Set imu.gyro_unit: deg_s.";
  if (!converted && Near(force, 1) && Near(lately, 1))
    return absl::StrFormat(
        "the accelerometer reads %.3f on average, so its unit looks like g. Set "
        "imu.accelerometer_unit: g.",
        force);
  if (converted && Near(force, g * kStandardGravity))
    return "the accelerometer is in m/s² already. Set imu.accelerometer_unit: m_s2.";
  // The remaining causes need the longest window, since real acceleration can mimic them.
  if (whole.seconds < Seconds(integrity::kWindows.back())) return "";
  if (force < 0.07 * g)
    return absl::StrFormat(
        "the accelerometer reads %.2f m/s² on average, so gravity has been taken out of it. Send "
        "the raw signal; in a bag, choose it with log.imu_topic.",
        force);
  if (Near(force, g) || std::abs(lately / force - 1) > 0.03) return "";
  const double power_of_two = std::exp2(std::round(std::log2(g / force)));
  const double factor = Near(force * power_of_two, g) ? power_of_two : g / force;
  return absl::StrFormat(
      "the accelerometer reads %.2f m/s² on average, so its scale is wrong. Check the range that "
      "its driver assumes, or set imu.accelerometer_scale: %s.",
      force, diagnosis::TripleText(factor * config_.accelerometer_scale));
}

}  // namespace surefoot::imu
