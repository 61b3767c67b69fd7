// Decoders of ROS's standard messages and Livox's. They throw a std::exception for a damaged one.
#pragma once

#include <string>
#include <vector>

#include "core/types.h"
#include "files/container.h"
#include "surefoot/v1/measurements.pb.h"

namespace surefoot::ros {

void DecodeImu(const files::RawMessage& raw, v1::Measurement& measurement);
void DecodeJointState(const files::RawMessage& raw, v1::Measurement& measurement);
void DecodeNavSatFix(const files::RawMessage& raw, v1::Measurement& measurement);
void DecodePointCloud2(const files::RawMessage& raw, v1::Measurement& measurement);
void DecodeLivox(const files::RawMessage& raw, v1::Measurement& measurement);

// A WrenchStamped, as the size of its force: which of its axes is normal to the ground is unknown.
void DecodeWrench(const files::RawMessage& raw, v1::Measurement& measurement);

// An Odometry, a PoseStamped, a PoseWithCovarianceStamped, a TransformStamped or a PointStamped.
StampedPose DecodePose(const files::RawMessage& raw);

// Likewise, with the covariance if it has one. Odometry cannot be of points.
void DecodeAbsolutePose(const files::RawMessage& raw, v1::Measurement& measurement);
void DecodeOdometry(const files::RawMessage& raw, v1::Measurement& measurement);

// Empty if it names none.
std::string DecodeChildFrame(const files::RawMessage& raw);

struct Transform {
  std::string parent;
  std::string child;
  Pose parent_from_child;
};
std::vector<Transform> DecodeTf(const files::RawMessage& raw);

std::string DecodeString(const files::RawMessage& raw);

// Of a rosgraph_msgs/Clock.
Stamp DecodeClock(const files::RawMessage& raw);

// Of any message that starts with a header.
std::string DecodeFrame(const files::RawMessage& raw);

}  // namespace surefoot::ros
