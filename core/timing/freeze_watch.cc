#include "core/timing/freeze_watch.h"

#include <algorithm>

namespace surefoot::timing {
namespace {

constexpr int kChangesToLearn = 20;
// White noise turns back at two steps in three, and a smooth signal hardly ever.
constexpr double kNoisyReversals = 0.05;
// Rounding alone bends a line by a quantum or two.
constexpr double kLeastQuanta = 3;
// Noise is this much straighter than usual once in thousands of samples.
constexpr double kStraightShare = 0.05;
// The calm between two impacts is as much straighter, but no straighter than the sensor at rest.
constexpr double kFloorShare = 0.3;
constexpr double kFloorRise = 1e-3;
constexpr int kShortestRun = 3;

}  // namespace

bool FreezeWatch::MadeUp(const Vector3& reading, double stretch) {
  const Vector3 step = reading - std::exchange(last_, reading);
  const Vector3 before = std::exchange(step_, step);
  const double bend = std::min((step - before).lpNorm<1>(), (step - stretch * before).lpNorm<1>());
  if (step.isZero(0) || bend < std::min(kStraightShare * roughness_, kFloorShare * floor_)) {
    run_ = std::min(run_ + 1, std::numeric_limits<int>::max() - 1);
    return changes_ == kChangesToLearn && reversals_ > kNoisyReversals &&
           roughness_ > kLeastQuanta * quantum_ && run_ >= kShortestRun + 2 * usual_run_;
  }
  const int run = std::exchange(run_, 0);
  if (changes_ < kChangesToLearn) usual_run_ = std::max(usual_run_, std::min(run, kChangesToLearn));
  changes_ = std::min(changes_ + 1, kChangesToLearn);
  double turned = 0;
  for (int axis = 0; axis < 3; ++axis) {
    if (step[axis] != 0) quantum_ = std::min(quantum_, std::abs(step[axis]));
    if (step[axis] * before[axis] < 0 || run > 0) turned += 1. / 3;
  }
  reversals_ += 0.03 * (turned - reversals_);
  // It falls quickly, so that the calm after an impact does not look made up.
  roughness_ += bend < roughness_
                    ? 0.3 * (bend - roughness_)
                    : 0.03 * (std::min(bend, 10 * roughness_ + quantum_) - roughness_);
  if (changes_ == 3) roughness_ = bend;
  floor_ = changes_ < kChangesToLearn
               ? roughness_
               : std::min(roughness_, (1 + kFloorRise) * std::max(floor_, quantum_));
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
    monitor.Reject(Sensor::kImu,
                   "its readings freeze, or lie on a straight line, so they were made up and are "
                   "left out. Check its cable and its driver.");
    return false;
  }
  if (const auto* joints = std::get_if<JointSample>(&measurement);
      joints != nullptr && MadeUp(*joints)) {
    monitor.Reject(Sensor::kLegs,
                   "its joints' readings freeze, so they are left out. Check their driver.");
    return false;
  }
  return true;
}

}  // namespace surefoot::timing
