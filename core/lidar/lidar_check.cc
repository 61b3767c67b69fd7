#include "core/lidar/lidar_check.h"

#include "core/health/advice.h"
#include "core/lie/rotation_fit.h"

namespace surefoot {
namespace {

// A turn is weighed as the shift that it makes at this distance.
constexpr double kArmM = 2;

constexpr int kVotesPerJudgement = 50;
constexpr double kLeastEnergy = 0.02;
constexpr double kLeastWrongAngle = 0.25;

}  // namespace

void LidarCheck::Add(const StampedPose& in_map, bool starts_map, bool has_legs,
                     const DeadReckoning& track) {
  if (starts_map) poses_.clear();
  poses_.push_back(in_map);
  ForEachRipePair(poses_, [&](const StampedPose& a, const StampedPose& b) {
    const Pose seen = a.pose.Inverse() * b.pose;
    const auto reckoned = [&](Stamp shift) {
      return track.At(a.stamp + shift).Inverse() * track.At(b.stamp + shift);
    };
    offset_.Add([&](Stamp shift) {
      return LogSo3(seen.rotation.transpose() * reckoned(shift).rotation).squaredNorm();
    });
    const auto vote = [&](const Vector3& by_reckoning, const Vector3& by_lidar) {
      correlation_ += by_reckoning * by_lidar.transpose();
      energy_ += (by_reckoning.squaredNorm() + by_lidar.squaredNorm()) / 2;
    };
    const Pose expected = reckoned(Stamp());
    vote(kArmM * LogSo3(expected.rotation), kArmM * LogSo3(seen.rotation));
    if (has_legs) vote(expected.position, seen.position);
    if (++votes_ % kVotesPerJudgement == 0) JudgeMounting();
  });
}

void LidarCheck::JudgeMounting() {
  // The rotation that best lays one set of motions on the other. The small pull towards none
  // settles any axis that the motions leave open.
  const Matrix3 turn = FitRotation(correlation_ + 1e-3 * energy_ * Matrix3::Identity()).rotation;
  const double as_configured = energy_ - correlation_.trace();
  const double if_turned = energy_ - (turn.transpose() * correlation_).trace();
  if (energy_ > kLeastEnergy && LogSo3(turn).norm() > kLeastWrongAngle &&
      if_turned < 0.5 * as_configured) {
    monitor_.Diagnose(Finding::kLidarMounting,
                      "it sees the robot move in another direction than the IMU and the legs do. "
                      "Check lidar.rotation; the motion so far suggests " +
                          QuaternionText(turn * config_.body_from_lidar.rotation) + ".");
  } else if (const std::optional<double> offset = offset_.Offset();
             offset && config_.mode == LidarMode::kAided) {
    // Independent odometry deskews by the last scan's motion, which on legs looks like a delay.
    monitor_.Diagnose(Finding::kLidarOffset,
                      OffsetVote::Advice(*offset, "lidar.time_offset", config_.time_offset));
  }
}

}  // namespace surefoot
