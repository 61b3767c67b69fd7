#include "client/bridge/outputs.h"

#include "client/logs/ros/frames.h"

namespace surefoot::bridge {
namespace {

// A new session may begin with stamps that are up to this much before the last one's end. If they
// go back further, so has ROS's time.
constexpr Stamp kMostOverlap = std::chrono::seconds(1);

constexpr size_t kMostWaitingMessages = 8;

}  // namespace

void Outputs::Publish(const v1::StreamResponse& response) {
  for (const v1::Estimate& estimate : response.estimates()) Publish(estimate);
  if (!floor_z_) return;
  const auto header_at = [&](int64_t stamp_ns) {
    return ros::Header{clock_.ToRos(Stamp(stamp_ns)), options_.odom_frame};
  };
  for (const v1::ScanReport& scan : response.scans()) {
    if (scan.cloud().empty() || !publishers_.cloud.HasReaders()) continue;
    const Pose odom_from_body = ros::AboveFloor(scan.odom(), *floor_z_);
    PublishLater(publishers_.cloud,
                 [header = header_at(scan.stamp_ns()), odom_from_body, points = scan.cloud()] {
                   return ros::EncodeCloud(header, odom_from_body, points);
                 });
  }
  for (const v1::Terrain& terrain : response.terrains()) {
    if (!publishers_.terrain.HasReaders()) continue;
    PublishLater(publishers_.terrain,
                 [header = header_at(terrain.stamp_ns()), terrain, floor_z = *floor_z_] {
                   return ros::EncodeTerrain(header, terrain, floor_z);
                 });
  }
}

void Outputs::PublishLater(const Bus::Publisher& publisher, std::function<std::string()> encode) {
  if (writer_.waiting() >= kMostWaitingMessages) return;
  writer_.Submit("", [publisher, encode = std::move(encode)](std::chrono::nanoseconds) {
    publisher.Write(encode());
  });
}

void Outputs::Publish(const v1::Estimate& estimate) {
  const Stamp stamp = clock_.ToRos(Stamp(estimate.stamp_ns()));
  if (!estimate.has_floor() || (stamp <= last_stamp_ && stamp > last_stamp_ - kMostOverlap)) return;
  last_stamp_ = stamp;
  floor_z_ = estimate.floor().odom_z();
  if (odom_throttle_.Due(stamp)) {
    const std::string base_frame = frames_.base_frame();
    publishers_.odom.Write(ros::EncodeOdometry({stamp, options_.odom_frame}, base_frame,
                                               ros::OdomFromBase(estimate), estimate.base()));
    if (!estimate.foot_positions().empty()) PublishSupport({stamp, base_frame}, estimate);
  }
  if (tf_throttle_.Due(stamp)) publishers_.tf.Write(ros::EncodeTf(stamp, frames_.At(estimate)));
}

// In the base link's frame, which is what a controller works in.
void Outputs::PublishSupport(const ros::Header& header, const v1::Estimate& estimate) const {
  const Pose base_from_odom = proto::FromProto(estimate.base().odom()).Inverse();
  const Pose base_from_body = base_from_odom * proto::FromProto(estimate.odom());
  if (publishers_.ground.HasReaders()) {
    const Vector3 normal = base_from_body.rotation * proto::FromProto(estimate.ground().normal());
    publishers_.ground.Write(ros::EncodePose(
        header, {Eigen::Quaterniond::FromTwoVectors(Vector3::UnitZ(), normal).toRotationMatrix(),
                 -estimate.ground().height() * base_from_odom.rotation.col(2)}));
  }
  if (!publishers_.feet.HasReaders()) return;
  std::vector<Pose> feet;
  for (const v1::Vector3& foot : estimate.foot_positions())
    feet.push_back({.position = base_from_body * proto::FromProto(foot)});
  publishers_.feet.Write(ros::EncodePoses(header, feet));
}

void Outputs::PublishJoints(Stamp stamp, const v1::Joints& joints) const {
  publishers_.joints.Write(ros::EncodeJointState(clock_.ToRos(stamp), joints));
}

}  // namespace surefoot::bridge
