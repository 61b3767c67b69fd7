#include "core/lidar/lidar_extrinsics.h"

#include "core/base/calibrated.h"
#include "core/health/advice.h"
#include "core/lie/so3.h"
#include "core/model/model_averaging.h"

namespace surefoot::lidar {
namespace {

// A bracket is measured by eye and ruler, and a driver may stamp a scan anywhere in its sweep.
constexpr double kRotationStd = 5 * kRadiansPerDegree;
constexpr double kTranslationStdM = 0.1;
constexpr double kClockStdS = 0.03;
constexpr double kFarRotation = 1.5 * kRadiansPerDegree;
constexpr double kFarM = 0.05;
constexpr double kFarS = 0.004;

// Twice the mean test ratio of scans that are as good as they claim. One wild scan is no misfit.
constexpr double kLeastMisfit = 0.55;
constexpr double kMostMisfit = 3;
constexpr double kScansOfAMisfit = 4;
constexpr int kScansHeld = 60;

}  // namespace

LidarExtrinsics::LidarExtrinsics(const Config& config)
    : config_(config.lidar),
      rotation_({{"lidar.turn"}}, Vector3::Constant(kRotationStd), kFarRotation,
                base::IsFixed(config, Calibrated::kLidarRotation)),
      translation_({{"lidar.shift"}}, Vector3::Constant(kTranslationStdM), kFarM,
                   base::IsFixed(config, Calibrated::kLidarPosition)),
      clock_({{"lidar.clock"}}, {kClockStdS, 0, 0}, kFarS,
             base::IsFixed(config, Calibrated::kLidarTimeOffset)) {}

Pose LidarExtrinsics::body_from_lidar() const {
  const Pose& set = config_.body_from_lidar;
  return {lie::ExpSo3(rotation_.change()) * set.rotation, set.position + translation_.change()};
}

model::Extrinsics LidarExtrinsics::InUse(const Vector6& by_time) const {
  return {rotation_.calibration(), translation_.calibration(), clock_.calibration(),
          body_from_lidar().position, by_time};
}

model::Extrinsics LidarExtrinsics::Held() const {
  model::Extrinsics extrinsics = InUse(Vector6::Zero());
  for (model::CalibrationBlock* each :
       {&extrinsics.rotation, &extrinsics.translation, &extrinsics.clock})
    each->first_std.setZero();
  return extrinsics;
}

model::Extrinsics LidarExtrinsics::AsSet() const {
  return {.rotation = {rotation_.calibration().block},
          .translation = {translation_.calibration().block},
          .position = config_.body_from_lidar.position};
}

bool LidarExtrinsics::Follow(const model::Belief& belief, health::Monitor& monitor) {
  const model::Belief averaged = model::ModelAverage(belief);
  for (model::OnlineCalibration* each :
       std::array<model::OnlineCalibration*, 3>{&rotation_, &translation_, &clock_})
    each->Follow(belief, averaged);
  const Pose in_use = body_from_lidar();
  if (rotation_.far()) {
    monitor.Revise(health::Finding::kLidarRotation,
                   absl::StrFormat("it is turned about %.1f degrees from its setting, which is "
                                   "allowed for. Set lidar.rotation: %s. %s",
                                   rotation_.change().norm() / kRadiansPerDegree,
                                   health::QuaternionText(in_use.rotation), health::kOrCalibrate),
                   rotation_.TakeNews());
  }
  if (translation_.far())
    monitor.Revise(health::Finding::kLidarPosition,
                   health::PositionAdvice(in_use.position, translation_.change(), "lidar.position"),
                   translation_.TakeNews());
  if (rotation_.change().norm() < kFarRotation / 2)
    monitor.Withdraw(health::Finding::kLidarRotation);
  if (translation_.change().norm() < kFarM / 2) monitor.Withdraw(health::Finding::kLidarPosition);
  return clock_.TakeNews();
}

void LidarExtrinsics::Guard(const Troubles& troubles) {
  const bool all = troubles.guessed || held_scans_ > 0;
  rotation_.Guard(all);
  clock_.Guard(all || troubles.ground_moves);
  translation_.Guard(all || troubles.ground_moves || troubles.distrust);
}

void LidarExtrinsics::Weigh(double test_ratio, bool looked_into) {
  if (held_scans_ > 0) {
    held_scans_ -= looked_into ? 0 : 1;
    return;
  }
  misfit_ += (std::min(test_ratio, kMostMisfit) - misfit_) / kScansOfAMisfit;
  if (misfit_ < kLeastMisfit) return;
  misfit_ = 0;
  held_scans_ = kScansHeld;
}

void LidarExtrinsics::Restart() {
  for (model::OnlineCalibration* each :
       std::array<model::OnlineCalibration*, 3>{&rotation_, &translation_, &clock_})
    each->Restart();
}

void LidarExtrinsics::Describe(double offset_s, Calibration& calibration) const {
  const Pose in_use = body_from_lidar();
  const Eigen::Quaterniond q(in_use.rotation);
  const Vector3& p = in_use.position;
  calibration[Calibrated::kLidarRotation] = {{q.x(), q.y(), q.z(), q.w()}, rotation_.std()};
  calibration[Calibrated::kLidarPosition] = {{p.x(), p.y(), p.z()}, translation_.std()};
  calibration[Calibrated::kLidarTimeOffset] = {{config_.time_offset + offset_s}, clock_.std()};
}

}  // namespace surefoot::lidar
