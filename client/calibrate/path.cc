#include "client/calibrate/path.h"

#include "core/lie/so3.h"

namespace surefoot::calibrate {
namespace {

// Over half of this an IMU is good to well under a millimetre.
constexpr Stamp kSpacing = std::chrono::milliseconds(100);
// Smooths vibration out of a velocity.
constexpr Stamp kAround = std::chrono::milliseconds(8);

}  // namespace

Path::Path(Preintegration preintegration, const Pass& pass, double gravity)
    : preintegration_(std::move(preintegration)), gravity_(gravity) {
  const Stamp end = std::min(preintegration_.end(), pass.moments.back().stamp);
  for (Stamp stamp = std::max(preintegration_.begin(), pass.moments.front().stamp); stamp <= end;
       stamp += kSpacing) {
    const Pass::Moment& moment = pass.At(stamp);
    Knot& knot = knots_.emplace_back(Knot{stamp, moment.pose.rotation});
    Eigen::Map<Vector6>(knot.values.data() + 3) << moment.velocity, moment.pose.position;
  }
}

size_t Path::Nearest(Stamp stamp) const {
  return std::clamp<int64_t>((stamp - knots_.front().stamp + kSpacing / 2) / kSpacing, 0,
                             std::ssize(knots_) - 1);
}

Pose Path::From(const Knot& knot, Stamp stamp) const {
  const Delta delta = preintegration_.Between(knot.stamp, stamp);
  const Matrix3 rotation = lie::ExpSo3(Vector3(knot.values.data())) * knot.rotation;
  return {rotation * delta.turn,
          Vector3(&knot.values[6]) + delta.seconds * Vector3(&knot.values[3]) +
              rotation * delta.distance - Vector3(0, 0, gravity_ * Square(delta.seconds) / 2)};
}

Pose Path::At(Stamp stamp) const {
  stamp = std::clamp(stamp, knots_.front().stamp, knots_.back().stamp);
  return From(knots_[Nearest(stamp)], stamp);
}

Vector3 Path::VelocityOf(const Vector3& point, Stamp stamp) const {
  const Knot& knot = knots_[Nearest(stamp)];
  return (From(knot, stamp + kAround) * point - From(knot, stamp - kAround) * point) /
         Seconds(2 * kAround);
}

}  // namespace surefoot::calibrate
