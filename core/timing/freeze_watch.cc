#include "core/timing/freeze_watch.h"

#include <algorithm>

namespace surefoot::timing {
namespace {

// The noise is a mean over this many samples, and its floor may double over a thousand.
constexpr int kSamplesOfNoise = 20;
constexpr double kFloorRise = 7e-4;
// Noise is this much straighter than its floor once in 100,000 samples, and never thrice in a row.
constexpr double kStraightShare = 0.05;
constexpr int kShortestRun = 3;
// No sensor resolves less, so it is what is left of steps that cancel in a sum.
constexpr double kRoundOff = 1e-7;

}  // namespace

bool FreezeWatch::MadeUp(const Vector3& reading, double stretch) {
  const Vector3 step = reading - std::exchange(last_, reading);
  const Vector3 before = std::exchange(step_, step);
  const double bend = std::min((step - before).lpNorm<1>(), (step - stretch * before).lpNorm<1>());
  if (step.isZero(0) || bend < kStraightShare * floor_) {
    run_ = std::min(run_ + 1, std::numeric_limits<int>::max() - 1);
    // Rounding alone makes a signal turn back by its least step.
    return changes_ == kSamplesOfNoise && floor_ > quantum_ &&
           run_ >= kShortestRun + 2 * usual_run_;
  }
  const int run = std::exchange(run_, 0);
  if (changes_ < kSamplesOfNoise) usual_run_ = std::max(usual_run_, std::min(run, kSamplesOfNoise));
  changes_ = std::min(changes_ + 1, kSamplesOfNoise);
  // Noise turns back at two steps in three, and a smooth signal hardly ever.
  const Vector3 earlier = std::exchange(change_, step);
  double turned_back = 0;
  for (int axis = 0; axis < 3; ++axis) {
    if (std::abs(step[axis]) > kRoundOff) quantum_ = std::min(quantum_, std::abs(step[axis]));
    if (step[axis] * earlier[axis] < 0)
      turned_back += std::min(std::abs(step[axis]), std::abs(earlier[axis]));
  }
  noise_ += (turned_back - noise_) / changes_;
  floor_ = changes_ < kSamplesOfNoise
               ? noise_
               : std::min(noise_, (1 + kFloorRise) * std::max(floor_, quantum_ / 2));
  return false;
}

bool MadeUpSamples::MadeUp(const ImuSample& sample) {
  const Stamp interval = sample.stamp - std::exchange(last_imu_, sample.stamp);
  const double stretch =
      Seconds(interval) / Seconds(std::max(std::exchange(imu_interval_, interval), Stamp(1)));
  const bool gyro = gyro_.MadeUp(sample.angular_velocity, stretch);
  return accelerometer_.MadeUp(sample.specific_force, stretch) || gyro;
}

bool MadeUpSamples::MadeUp(const JointSample& sample) {
  Vector3 sums = Vector3::Zero();
  for (size_t j = 0; j < sample.position.size(); ++j)
    sums[static_cast<int>(j % 3)] += sample.position[j];
  // Joints move smoothly, so a straight line proves nothing; and zeros are a posture.
  return joints_.MadeUp(sums, 1) && joints_.repeats() && !sums.isZero(0);
}

bool MadeUpSamples::Admit(const Measurement& measurement, health::Monitor& monitor) {
  if (const auto* imu = std::get_if<ImuSample>(&measurement); imu != nullptr && MadeUp(*imu)) {
    monitor.Reject(Sensor::kImu, health::Kind::kFrozen,
                   "its readings freeze, or lie on a straight line, so they were made up and are "
                   "left out. Check its cable and its driver.");
    return false;
  }
  if (const auto* joints = std::get_if<JointSample>(&measurement);
      joints != nullptr && MadeUp(*joints)) {
    monitor.Reject(Sensor::kLegs, health::Kind::kFrozen,
                   "its joints' readings freeze, so they are left out. Check their driver.");
    return false;
  }
  return true;
}

}  // namespace surefoot::timing
