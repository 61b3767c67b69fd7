#include "core/lidar/lidar_extrinsics.h"

#include "core/base/calibrated.h"
#include "core/diagnosis/advice.h"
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

}  // namespace

LidarExtrinsics::LidarExtrinsics(const Config& config)
    : config_(config.lidar),
      rotation_({{"lidar.turn"}}, Vector3::Constant(kRotationStd), kFarRotation,
                base::IsFixed(config, Calibrated::kLidarRotation)),
      translation_({{"lidar.shift"}}, Vector3::Constant(kTranslationStdM), kFarM,
                   base::IsFixed(config, Calibrated::kLidarPosition)),
      clock_({{"lidar.clock"}}, {kClockStdS, 0, 0}, diagnosis::kLeastNamedOffsetS,
             base::IsFixed(config, Calibrated::kLidarTimeOffset), true) {}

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

void LidarExtrinsics::Follow(const model::Belief& belief, bool fitted, health::Monitor& monitor) {
  const model::Belief averaged = model::ModelAverage(belief);
  for (model::OnlineCalibration* each :
       std::array<model::OnlineCalibration*, 3>{&rotation_, &translation_, &clock_})
    each->Follow(belief, averaged);
  const Pose in_use = body_from_lidar();
  if (fitted && rotation_.far()) {
    monitor.Open(
        Sensor::kLidar, health::Kind::kRotation,
        absl::StrFormat("it is turned about %.1f degrees from its setting, which is "
                        "allowed for. Set lidar.rotation: %s. %s",
                        rotation_.change().norm() / kRadiansPerDegree,
                        diagnosis::QuaternionText(in_use.rotation), diagnosis::kOrCalibrate),
        health::Spoils::kNothing, rotation_.TakeNews());
  }
  if (fitted && translation_.far())
    monitor.Open(
        Sensor::kLidar, health::Kind::kPosition,
        diagnosis::PositionAdvice(in_use.position, translation_.change(), "lidar.position"),
        health::Spoils::kNothing, translation_.TakeNews());
  if (rotation_.change().norm() < kFarRotation / 2)
    monitor.Close(Sensor::kLidar, health::Kind::kRotation);
  if (translation_.change().norm() < kFarM / 2)
    monitor.Close(Sensor::kLidar, health::Kind::kPosition);
}

void LidarExtrinsics::Guard(bool trouble) {
  for (model::OnlineCalibration* each :
       std::array<model::OnlineCalibration*, 3>{&rotation_, &translation_, &clock_})
    each->Guard(trouble);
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
