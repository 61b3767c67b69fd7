// ROS 2 messages as CDR, for the bridge and for bags alike.
#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "client/logs/ros/messages.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot::ros {

struct MessageType {
  const char* name;  // As in ROS 1: without "/msg".
  const char* hash;  // Of its definition, by REP 2016.
};
inline constexpr MessageType kOdometryType = {
    "nav_msgs/Odometry", "RIHS01_3cc97dc7fb7502f8714462c526d369e35b603cfc34d946e3f2eda2766dfec6e0"};
inline constexpr MessageType kTfType = {
    "tf2_msgs/TFMessage",
    "RIHS01_e369d0f05a23ae52508854b66f6aa0437f3449d652e8cbf22d5abe85d020f087"};
inline constexpr MessageType kDiagnosticsType = {
    "diagnostic_msgs/DiagnosticArray",
    "RIHS01_5a8a36efb05fb25070fa0fb3810290c0e6cd4862b54a8fb975a1ee8dc55a333e"};
inline constexpr MessageType kCloudType = {
    "sensor_msgs/PointCloud2",
    "RIHS01_9198cabf7da3796ae6fe19c4cb3bdd3525492988c70522628af5daa124bae2b5"};
inline constexpr MessageType kGridType = {
    "nav_msgs/OccupancyGrid",
    "RIHS01_8d348150c12913a31ee0ec170fbf25089e4745d17035792a1ba94d6f0bc0cfc7"};
inline constexpr MessageType kJointStateType = {
    "sensor_msgs/JointState",
    "RIHS01_a13ee3a330e346c9d87b5aa18d24e11690752bd33a0350f11c5882bc9179260e"};
inline constexpr MessageType kPoseType = {
    "geometry_msgs/PoseStamped",
    "RIHS01_10f3786d7d40fd2b54367835614bff85d4ad3b5dab62bf8bca0cc232d73b4cd8"};
inline constexpr MessageType kPoseArrayType = {
    "geometry_msgs/PoseArray",
    "RIHS01_af0cc36d190e104d546d168d6b39df04fa4b4ccecf59cb4c9ed328d3d5004aa0"};

struct Header {
  Stamp stamp{};
  std::string frame;
};

// `pose` takes the place of the base's own in `odom`.
std::string EncodeOdometry(const Header& header, const std::string& child, const Pose& pose,
                           const v1::Base& base);
std::string EncodeTf(Stamp stamp, std::span<const Transform> transforms);
std::string EncodePose(const Header& header, const Pose& pose);
std::string EncodePoses(const Header& header, std::span<const Pose> poses);
std::string EncodeJointState(Stamp stamp, const v1::Joints& joints);

// `points` is as in a ScanReport, and `pose` carries them into the header's frame.
std::string EncodeCloud(const Header& header, const Pose& pose, const std::string& points);

// A point for each known cell, with the fields x, y, z and deviation. `floor_z` is subtracted.
std::string EncodeTerrain(const Header& header, const v1::Terrain& terrain, double floor_z);

// `cells` has the rows from the corner on: 0 for free, 100 for occupied and -1 for unknown.
std::string EncodeGrid(const Header& header, const Vector3& corner, double resolution_m,
                       int columns, std::string_view cells);

// As in diagnostic_msgs/DiagnosticStatus.
struct Diagnosis {
  enum Level : uint8_t { kOk, kWarn, kError, kStale };
  Level level = kOk;
  std::string name;
  std::string message;
  std::vector<std::pair<std::string, std::string>> values;
};
// The one that is named "estimate".
Diagnosis DiagnosisOf(const v1::Validity& valid);
std::string EncodeDiagnostics(Stamp stamp, std::span<const Diagnosis> diagnoses);

}  // namespace surefoot::ros
