// Between the wire's geometry and the core's, for the server and for the command line.
#pragma once

#include "core/types.h"
#include "surefoot/v1/geometry.pb.h"

namespace surefoot::proto {

inline Vector3 FromProto(const v1::Vector3& vector) { return {vector.x(), vector.y(), vector.z()}; }

// An orientation that is unset, or zero, is the identity.
inline Pose FromProto(const v1::Pose& pose) {
  const v1::Quaternion& q = pose.orientation();
  return {Eigen::Quaterniond(q.w(), q.x(), q.y(), q.z()).normalized().toRotationMatrix(),
          FromProto(pose.position())};
}

inline void ToProto(const Vector3& vector, v1::Vector3& proto) {
  proto.set_x(vector.x());
  proto.set_y(vector.y());
  proto.set_z(vector.z());
}

inline void ToProto(const Pose& pose, v1::Pose& proto) {
  ToProto(pose.position, *proto.mutable_position());
  const Eigen::Quaterniond q = Eigen::Quaterniond(pose.rotation).normalized();
  v1::Quaternion& orientation = *proto.mutable_orientation();
  orientation.set_x(q.x());
  orientation.set_y(q.y());
  orientation.set_z(q.z());
  orientation.set_w(q.w());
}

}  // namespace surefoot::proto
