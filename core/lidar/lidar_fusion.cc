// What LidarInput does with a scan once it is registered: it weighs it, fuses it and reports it.
#include "core/lidar/lidar_input.h"
#include "core/model/gate.h"
#include "core/model/model_averaging.h"

namespace surefoot::lidar {
namespace {

// How LiDAR odometry drifts at each scan, for each metre since the last: a map drifts as it grows,
// and the further apart the scans, the less each has of the one before.
constexpr double kTranslationDrift = 0.003;
constexpr double kRotationDrift = 1e-4;

constexpr double kGoodOverlap = 0.7;

// The first scan of a map is exactly at that map's origin.
constexpr double kAnchorRotationStd = 2e-4;
constexpr double kAnchorTranslationStd = 1e-3;

constexpr double kDoubtedWeight = 1e-3;
constexpr double kClearlyWeakened = 3;

// A young map of points holds the pose back, so legs do better to bridge it.
constexpr Stamp kYoungMap = std::chrono::seconds(2);
constexpr Stamp kAidingLasts = std::chrono::seconds(1);

// A scan that there was no gyro to deskew is this much less exact than it seems.
constexpr double kSmearedStds = 5;
constexpr double kStandingSpeed = 0.05;

}  // namespace

void LidarInput::Exclude(const Registration& registration) {
  if (registration.rejection.empty()) {
    own_step_ = own_pose_ && !registration.starts_map
                    ? Vector3(registration.map_from_body.position - own_pose_->position)
                    : Vector3::Zero();
    own_pose_ = registration.map_from_body;
  }
  monitor_.Reject(Sensor::kLidar,
                  "its scans do not turn as the gyro does, so they are left out while the cause is "
                  "looked for.");
}

void LidarInput::Take(ScanResult result, model::Estimator& estimator, model::Reckoning& reckoning) {
  if (!out_) return;
  const Out out = *std::exchange(out_, std::nullopt);
  Registration registration =
      result.registration != nullptr ? std::move(*result.registration) : Registration();
  std::optional<model::Belief> belief = out.stale ? std::nullopt : estimator.At(out.stamp);
  if (result.dropped || !belief) {
    if (registration.starts_map) last_fused_.reset();
    return monitor_.Drop(Sensor::kLidar, out.stale ? "" : kNoTime);
  }
  // A scan that fits well where the robot cannot be is the very sign of wrong extrinsics.
  if ((registration.rejection.empty() || registration.overlap > kGoodOverlap) &&
      out.offset == check_.offset()) {
    check_.Add({{out.stamp, registration.map_from_body},
                registration.starts_map,
                mode_ == LidarMode::kAided && out.sweep_s > 0 && !excluded_,
                out.sweep_s,
                registration.degenerate_translations},
               reckoning);
  }
  if (excluded_) {
    Exclude(registration);
    registration.rejection = "it does not turn as the gyro does";
    return Report(out.stamp, std::move(registration), *belief);
  }
  if (check_.standing() != LidarCheck::Standing::kGood) {
    monitor_.Degrade(Sensor::kLidar, "its scans do not turn as the gyro does.");
    monitor_.Distrust();
  }
  if (!registration.rejection.empty()) {
    monitor_.Reject(Sensor::kLidar, "a scan was rejected because " + registration.rejection + ".");
    return Report(out.stamp, std::move(registration), *belief);
  }
  if (registration.starts_map && last_fused_) {
    monitor_.Fault(Sensor::kLidar, "its scans stopped matching the map, so a new map was started.");
    monitor_.Distrust();
  } else if (!registration.starts_map && registration.constrained_directions < 6) {
    monitor_.Degrade(Sensor::kLidar, "the scene leaves a direction free, as a bare corridor does.");
  }

  if (Calibrates(out))
    extrinsics_.Guard({reckoning.guessed_at > out.stamp - kAidingLasts || check_.trying(),
                       reckoning.ground_speed > 0, !monitor_.trusted()});
  model::MapPose pose = ToMapPose(registration, out, reckoning.supported);
  if (Calibrates(out)) extrinsics_.Fill(belief->state.rotation(), pose.extrinsics);
  // Under legs that stand, only the ground can move the body, and that must not pass for a clock.
  if (reckoning.supported && reckoning.leg_speed < kStandingSpeed)
    pose.extrinsics.by_time.tail<3>().setZero();
  if (pose.starts_map) map_started_ = out.stamp;
  model::AidingMeasurement aid = {pose};
  if (!registration.starts_map) {
    const double test_ratio =
        belief->Test(aid).chi2 / model::ChiSquareLimit(model::Observe(aid, belief->state).size());
    aid.weight = model::RobustWeight(test_ratio);
    if (Calibrates(out)) extrinsics_.Weigh(test_ratio, check_.in_doubt());
    // A scan that is out of time would bend the vertical and the biases for good.
    if (out.inertial && reckoning.supported &&
        (check_.in_doubt() || (test_ratio > 1 && check_.turn_missed())))
      aid.most_weight = aid.weight *= kDoubtedWeight;
    weakened_ = out.sweep_s > 0 && !check_.in_doubt() && !check_.turn_missed() &&
                        test_ratio > kClearlyWeakened
                    ? weakened_ + 1
                    : 0;
    const model::Belief averaged = model::ModelAverage(*belief);
    const model::Block* map = averaged.state.Find(kLidarMap);
    const Pose predicted =
        (map != nullptr ? map->value.Inverse() : Pose()) * averaged.state.LocalPoseAt(out.stamp);
    output_.innovations.push_back({out.stamp + belief->state.stamping.shift, Sensor::kLidar,
                                   (predicted.position - pose.map_from_body.position).norm(),
                                   test_ratio, true});
  }
  estimator.Insert(aid);
  if (Calibrates(out) && out.offset == check_.offset()) CalibrateOnline(estimator.Newest());
  monitor_.Use(Sensor::kLidar);
  reckoning.mapped_until = estimator.Newest().state.stamp + kAidingLasts;
  reckoning.ExtendAiding(reckoning.mapped_until);
  last_fused_ = {out.stamp, registration.map_from_body};

  model::Step fusion;
  fusion.motion.stamp = belief->state.stamp;
  fusion.aids = {aid};
  belief->Run(fusion);
  belief->Correct();
  Report(out.stamp, std::move(registration), *belief);
}

void LidarInput::CalibrateOnline(const model::Belief& belief) {
  const double before_s = extrinsics_.clock().change().x();
  const bool news = extrinsics_.Follow(belief, monitor_);
  check_.Refine(extrinsics_.clock().change().x() - before_s, extrinsics_.clock().calibration().held,
                news);
  fused_offset_ = check_.offset();
}

model::MapPose LidarInput::ToMapPose(const Registration& registration, const Out& out,
                                     bool has_legs) const {
  model::MapPose pose = {kLidarMap, out.stamp, registration.map_from_body,
                         registration.sqrt_information};
  pose.extrinsics =
      Calibrates(out)
          ? extrinsics_.InUse(registration.by_time.value_or(out.TwistIn(pose.map_from_body)))
      : mode_ == LidarMode::kAided ? extrinsics_.Held()
                                   : extrinsics_.AsSet();
  if (registration.starts_map || !last_fused_) {
    pose.starts_map = true;
    pose.sqrt_information.setZero();
    pose.sqrt_information.diagonal() << Vector3::Constant(1 / kAnchorRotationStd),
        Vector3::Constant(1 / kAnchorTranslationStd);
    return pose;
  }
  if (mode_ == LidarMode::kAided && !out.inertial) pose.sqrt_information /= kSmearedStds;
  // With an IMU, independent odometry gives only its position: its attitude is the poorer one.
  if (mode_ == LidarMode::kIndependent && out.inertial)
    pose.sqrt_information.topRows<3>().setZero();
  const double travelled = (pose.map_from_body.position - last_fused_->pose.position).norm();
  pose.drift.diagonal() << Vector3::Constant(Square(kRotationDrift * travelled)),
      Vector3::Constant(Square(kTranslationDrift * travelled));
  // Alone, the LiDAR is the best guess even along a direction that it cannot see.
  if (out.inertial) pose.drift.bottomRightCorner<3, 3>() += registration.blind_translations;
  if (mode_ == LidarMode::kIndependent && has_legs && out.stamp - map_started_ < kYoungMap)
    pose.drift.diagonal().tail<3>().array() += 1;
  return pose;
}

void LidarInput::Report(Stamp stamp, Registration registration, model::Belief belief) {
  model::AverageModels(belief);
  Pose world_from_body = belief.state.LocalPoseAt(stamp);
  world_from_body.position += belief.state.origin;
  output_.scans.push_back({stamp + belief.state.stamping.shift, std::move(registration.rejection),
                           world_from_body, belief.state.frame, registration.iterations,
                           registration.inliers, registration.overlap, registration.rms_m,
                           registration.constrained_directions, std::move(registration.points)});
}

}  // namespace surefoot::lidar
