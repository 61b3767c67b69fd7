#include "core/lidar/lidar_extrinsics.h"

#include "core/base/calibrated.h"
#include "core/base/sections.h"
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

model::BlockId BlockOf(Sensor lidar, const char* part) {
  return model::BlockId::Named(std::string(base::kSensorNames[lidar]) + part);
}

}  // namespace

LidarExtrinsics::LidarExtrinsics(const Config& config, Sensor sensor)
    : sensor_(sensor),
      section_(base::SectionOf(config, sensor)),
      config_(base::LidarConfigOf(config, sensor)),
      rotation_(BlockOf(sensor, ".turn"), Vector3::Constant(kRotationStd), kFarRotation,
                base::IsFixed(config, section_ + ".rotation")),
      translation_(BlockOf(sensor, ".shift"), Vector3::Constant(kTranslationStdM), kFarM,
                   base::IsFixed(config, section_ + ".position")),
      clock_(BlockOf(sensor, ".clock"), {kClockStdS, 0, 0}, diagnosis::kLeastNamedOffsetS,
             base::IsFixed(config, section_ + ".time_offset"), true) {}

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
        sensor_, health::Kind::kRotation,
        absl::StrFormat("it is turned about %.1f degrees from its setting, which is "
                        "allowed for. Set %s.rotation: %s. %s",
                        rotation_.change().norm() / kRadiansPerDegree, section_,
                        diagnosis::QuaternionText(in_use.rotation), diagnosis::kOrCalibrate),
        health::Spoils::kNothing, rotation_.TakeNews());
  }
  if (fitted && translation_.far())
    monitor.Open(sensor_, health::Kind::kPosition,
                 diagnosis::PositionAdvice(in_use.position, translation_.change(),
                                           (section_ + ".position").c_str()),
                 health::Spoils::kNothing, translation_.TakeNews());
  if (rotation_.change().norm() < kFarRotation / 2) monitor.Close(sensor_, health::Kind::kRotation);
  if (translation_.change().norm() < kFarM / 2) monitor.Close(sensor_, health::Kind::kPosition);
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

void LidarExtrinsics::Reopen() {
  for (model::OnlineCalibration* each :
       std::array<model::OnlineCalibration*, 3>{&rotation_, &translation_, &clock_})
    each->Reopen();
}

void LidarExtrinsics::Describe(double offset_s, Calibration& calibration) const {
  const Pose in_use = body_from_lidar();
  const Eigen::Quaterniond q(in_use.rotation);
  const Vector3& p = in_use.position;
  const CalibratedValue rotation = {{q.x(), q.y(), q.z(), q.w()}, rotation_.std()};
  const CalibratedValue position = {{p.x(), p.y(), p.z()}, translation_.std()};
  const CalibratedValue time_offset = {{config_.time_offset + offset_s}, clock_.std()};
  if (sensor_ != Sensor::kLidar)
    return calibration.lidars.push_back({config_.name, rotation, position, time_offset});
  calibration[Calibrated::kLidarRotation] = rotation;
  calibration[Calibrated::kLidarPosition] = position;
  calibration[Calibrated::kLidarTimeOffset] = time_offset;
}

}  // namespace surefoot::lidar
