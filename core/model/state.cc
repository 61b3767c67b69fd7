#include "core/model/state.h"

#include "core/lie/so3.h"

namespace surefoot {
namespace {

// Where the group's k-th vector starts in the error.
constexpr int VectorIndex(int k) { return k < 2 ? kVelocity + 3 * k : FootIndex(k - 2); }

}  // namespace

Pose State::LocalPoseAt(Stamp then) const {
  const double age = Seconds(stamp - then);
  return {rotation() * ExpSo3(-age * angular_velocity),
          position() - age * velocity() + 0.5 * age * age * acceleration};
}

void State::Retract(const ErrorVector& error) {
  group.PerturbLeft(error.segment<3>(kRotation),
                    [&](int k) { return error.segment<3>(VectorIndex(k)); });
  gyro_bias += error.segment<3>(kGyroBias);
  accelerometer_bias += error.segment<3>(kAccelerometerBias);
  if (origin_from_map) {
    const Vector3 phi = error.segment<3>(map_index());
    origin_from_map =
        Pose{ExpSo3(phi), LeftJacobian(phi) * error.segment<3>(map_index() + 3)} * *origin_from_map;
  }
}

ErrorVector State::Minus(const State& base) const {
  ErrorVector error = ErrorVector::Zero();
  error.segment<3>(kRotation) = group.LeftDifference(
      base.group, [&](int k, const Vector3& rho) { error.segment<3>(VectorIndex(k)) = rho; });
  error.segment<3>(kGyroBias) = gyro_bias - base.gyro_bias;
  error.segment<3>(kAccelerometerBias) = accelerometer_bias - base.accelerometer_bias;
  if (origin_from_map && base.origin_from_map) {
    const Pose change = *origin_from_map * base.origin_from_map->Inverse();
    const Vector3 phi = LogSo3(change.rotation);
    error.segment<3>(map_index()) = phi;
    error.segment<3>(map_index() + 3) = InverseLeftJacobian(phi) * change.position;
  }
  return error;
}

void State::MoveOrigin(const Vector3& new_origin) {
  const Vector3 shift = new_origin - origin;
  origin = new_origin;
  position() -= shift;
  for (int i = 0; i < feet(); ++i) {
    if (stance[i]) foot(i) -= shift;
  }
  if (origin_from_map) origin_from_map->position -= shift;
}

}  // namespace surefoot
