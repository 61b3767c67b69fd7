// An estimate's poses as ROS gets them: with z = 0 on the floor.
#pragma once

#include "proto/geometry.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot::ros {

inline Pose AboveFloor(const v1::Pose& pose, double floor_z) {
  Pose lowered = proto::FromProto(pose);
  lowered.position.z() -= floor_z;
  return lowered;
}

inline Pose OdomFromBase(const v1::Estimate& estimate) {
  return AboveFloor(estimate.base().odom(), estimate.floor().odom_z());
}

inline Pose MapFromBase(const v1::Estimate& estimate) {
  return AboveFloor(estimate.base().world(), estimate.floor().world_z());
}

}  // namespace surefoot::ros
