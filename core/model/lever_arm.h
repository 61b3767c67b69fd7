#pragma once

#include "core/lie/so3.h"
#include "core/model/refinement.h"

namespace surefoot {

// The refinement of a sensor's position. It is learnt from turns and slopes alone: a gait's rocking
// is so quick that a small error of the sensor's clock would pass for it.
class LeverArm : public Refinement {
 public:
  using Refinement::Refinement;

  // Takes the body's attitude at each of the sensor's aids, and fills in that aid's part.
  void Fill(const Matrix3& attitude, Mounting& mounting) {
    // With less of a turn, odometry's own drift would pass for it.
    constexpr double kShowingTurn = 0.5;
    constexpr double kAidsOfAStride = 8;
    const Vector3 up = attitude.row(2);
    if (!first_ || refined().held) {
      first_ = attitude;
      up_ = up;
      SetShown(false);
    }
    up_ += (up - up_) / kAidsOfAStride;
    if (LogSo3(attitude * first_->transpose()).norm() > kShowingTurn) SetShown(true);
    mounting.shift = refined();
    mounting.rocking = up.cross(up_);
  }

  void HandOver(Fields fields) {
    Refinement::HandOver(fields);
    fields("first", first_);
    fields("up", up_);
  }

 private:
  std::optional<Matrix3> first_;
  Vector3 up_ = Vector3::UnitZ();  // In the body frame, without the rocking.
};

}  // namespace surefoot
