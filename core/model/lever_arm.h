#pragma once

#include "core/base/archive.h"
#include "core/lie/so3.h"
#include "core/model/online_calibration.h"

namespace surefoot::model {

// The online calibration of a sensor's position. It is learnt from turns and slopes alone: a gait's
// rocking is so quick that a small error of the sensor's clock would pass for it.
class LeverArm : public OnlineCalibration {
 public:
  using OnlineCalibration::OnlineCalibration;

  // Takes the body's attitude at each of the sensor's measurements, and fills in that measurement's
  // part.
  void Fill(const Matrix3& attitude, Extrinsics& extrinsics) {
    // With less of a turn, odometry's own drift would pass for it.
    constexpr double kShowingTurn = 0.5;
    constexpr double kUpdatesOfAStride = 8;
    const Vector3 up = attitude.row(2);
    if (!first_ || calibration().held) {
      first_ = attitude;
      up_ = up;
      SetShown(false);
    }
    up_ += (up - up_) / kUpdatesOfAStride;
    if (lie::LogSo3(attitude * first_->transpose()).norm() > kShowingTurn) SetShown(true);
    extrinsics.translation = calibration();
    extrinsics.rocking = up.cross(up_);
  }

  void Serialize(base::Archive archive) {
    OnlineCalibration::Serialize(archive);
    archive.Lasting("first", first_);
    archive.Lasting("up", up_);
  }

 private:
  std::optional<Matrix3> first_;
  Vector3 up_ = Vector3::UnitZ();  // In the body frame, without the rocking.
};

}  // namespace surefoot::model
