#include "core/terrain/perception.h"

#include "core/base/period.h"

namespace surefoot::terrain {
namespace {

// Often enough to meet each stance of a run.
constexpr Stamp kFollowPeriod = std::chrono::milliseconds(50);
constexpr Stamp kLongestStride = std::chrono::seconds(1);

// From a joint's axis to the outside of a limb, a sole or a shell.
constexpr double kLimbM = 0.15;

}  // namespace

Perception::Perception(const Config& config, Output& output)
    : gives_clouds_(config.output.clouds), rate_(config.terrain.rate), output_(output) {
  if (config.terrain.enabled) map_.emplace(config.terrain);
}

bool Perception::Due(Stamp now) const {
  return map_ && rate_ > 0 && base::BeginsAPeriod(now, published_at_, FromSeconds(1 / rate_));
}

bool Perception::Wants(Stamp now) const {
  return (gives_clouds_ || map_) &&
         (base::BeginsAPeriod(now, followed_at_, kFollowPeriod) || Due(now));
}

void Perception::Follow(const Posture& posture) {
  if (base::BeginsAPeriod(posture.stamp, std::exchange(followed_at_, posture.stamp),
                          kLongestStride))
    legs_[1] = std::exchange(legs_[0], {});
  legs_[0].extend(posture.legs);
  if (!map_) return;
  map_->MoveTo(posture.stamp, posture.odom_from_body.position);
  absl::InlinedVector<Vector3, kMaxFeet> footholds;
  for (const Vector3& foothold : posture.footholds)
    footholds.push_back(posture.odom_from_body * foothold);
  if (tilt_valid_) map_->AddFeet(footholds);
  if (Due(posture.stamp)) Publish(posture.stamp);
}

// The robot is taken for the box around its IMU, its LiDAR and all that its legs sweep.
void Perception::RemoveRobot(const Vector3& viewpoint, lidar::Points& cloud) const {
  Eigen::AlignedBox3d robot = legs_[0].merged(legs_[1]);
  robot.extend(Vector3::Zero()).extend(viewpoint);
  const lidar::Point middle = robot.center().cast<float>();
  const lidar::Point half = (robot.sizes().array() / 2 + kLimbM).cast<float>();
  std::erase_if(cloud, [&](const lidar::Point& point) {
    return ((point - middle).cwiseAbs() - half).maxCoeff() < 0;
  });
}

void Perception::Add(const Vector3& viewpoint, ScanReport& report) {
  if (report.cloud.empty()) return;
  RemoveRobot(viewpoint, report.cloud);
  if (map_ && tilt_valid_) {
    const Eigen::Matrix3f rotation = report.odom_from_body.rotation.cast<float>();
    const lidar::Point lidar = viewpoint.cast<float>();
    levelled_.resize(report.cloud.size());
    std::ranges::transform(
        report.cloud, levelled_.begin(),
        [&](const lidar::Point& point) -> lidar::Point { return rotation * (point - lidar); });
    map_->AddScan(report.odom_from_body * viewpoint, levelled_);
  }
  if (!gives_clouds_) report.cloud = lidar::Points();
}

void Perception::Publish(Stamp stamp) {
  if (!map_) return;
  published_at_ = stamp;
  output_.terrains.push_back(map_->Around(stamp));
}

void Perception::Serialize(base::Archive archive) {
  if (map_) archive.Transient(*map_);
  archive.Transient(followed_at_, published_at_, tilt_valid_);
  for (Eigen::AlignedBox3d& box : legs_) archive.Transient(box.min(), box.max());
}

}  // namespace surefoot::terrain
