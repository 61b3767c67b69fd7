// What LidarInput does with a scan once it is registered: it weighs it, fuses it and reports it.
#include "core/base/lag.h"
#include "core/lidar/lidar_input.h"
#include "core/lie/so3.h"
#include "core/model/gate.h"
#include "core/model/model_averaging.h"

namespace surefoot::lidar {
namespace {

// How LiDAR odometry drifts at each scan, for each metre since the last: a map drifts as it grows,
// and the further apart the scans, the less each has of the one before.
constexpr double kTranslationDrift = 0.003;
constexpr double kRotationDrift = 1e-4;

// Most of a scan matches what was mapped over this last distance.
constexpr double kNearMapM = 2;
constexpr double kGoodOverlap = 0.7;

// The first scan of a map is exactly at that map's origin.
constexpr double kAnchorRotationStd = 2e-4;
constexpr double kAnchorTranslationStd = 1e-3;

// Scans that are as good as they claim have half this test ratio on average. One wild scan counts
// for no more than one that just fails.
constexpr double kMostMisfit = 0.55;
constexpr double kScansOfAMisfit = 10;

// The ICP claims more than it knows, so only a test ratio beyond this speaks against the IMU.
constexpr double kUnmodelledRatio = 3;

// A young map of points holds the pose back, so legs do better to bridge it.
constexpr Stamp kYoungMap = std::chrono::seconds(2);

// A scan that could not be deskewed is this much less exact than it seems.
constexpr double kSmearedStds = 5;
// One that it disagrees with is good only for the path.
constexpr double kUnaidedStds = 50;
constexpr double kStandingSpeed = 0.05;

// A narrow view loses its map at every turn, so its odometry drifts this many times as fast as a
// wide one's. That matters only where the two are weighed against each other.
constexpr double kNarrowStds = 4;

// About the priors of the online calibration.
constexpr double kRemountedRotation = 5 * kRadiansPerDegree;
constexpr double kRemountedM = 0.08;

}  // namespace

void LidarInput::Take(ScanResult result, model::Estimator& estimator,
                      const model::Reckoning& reckoning) {
  if (!out_) return;
  const Out out = *std::exchange(out_, std::nullopt);
  Registration registration =
      result.registration != nullptr ? std::move(*result.registration) : Registration();
  std::optional<model::Belief> belief = out.stale ? std::nullopt : estimator.At(out.stamp);
  if (result.dropped || !belief) {
    if (registration.starts_map) {
      last_fused_.reset();
      last_seen_.reset();
    }
    return monitor_.Drop(sensor_, health::Kind::kOverload, out.stale ? "" : kNoTime);
  }
  // A scan that fits well where the robot cannot be is the very sign of wrong extrinsics.
  if (registration.rejection.empty() || registration.overlap > kGoodOverlap)
    Witness(registration, out, belief->state, reckoning);
  if (integrity_.Excludes(sensor_)) {
    monitor_.Reject(sensor_);
    last_fused_.reset();
    registration.rejection = "the LiDAR disagrees with the other sensors";
  } else if (!registration.rejection.empty()) {
    // A sound LiDAR has a scan fail to register now and then, as on a jolt. That is only counted.
    const bool alone = !last_rejected_ && registration.iterations > 0;
    monitor_.Reject(sensor_, health::Kind::kRejected,
                    alone ? "" : "a scan was rejected because " + registration.rejection + ".");
  }
  last_rejected_ = !registration.rejection.empty();
  if (!registration.rejection.empty()) return Report(out.stamp, std::move(registration), *belief);

  if (registration.starts_map && last_fused_) {
    monitor_.Report(
        sensor_, health::Kind::kLost,
        "its scans stopped matching the map, so a new map was started.",
        integrity_.Holds(Sensor::kLegs) ? health::Spoils::kNothing : health::Spoils::kAll);
  } else if (!registration.starts_map && registration.constrained_directions < 6) {
    monitor_.Note(sensor_, "the scene leaves a direction free, as a bare corridor does.");
  }
  if (Deskewed(out)) extrinsics_.Guard(integrity_.InTrouble(out.stamp, reckoning));
  model::MapPose pose = ToMapPose(registration, out);
  // Another LiDAR does not drift as the legs do, so against it any turn shows the lever arm.
  if (AnotherLidarHolds()) extrinsics_.ShowPosition();
  if (Deskewed(out)) extrinsics_.Fill(belief->state.rotation(), pose.extrinsics);
  // Under legs that stand, only the ground can move the body, and that must not pass for a clock.
  if (integrity_.Holds(Sensor::kLegs) && reckoning.leg_speed < kStandingSpeed)
    pose.extrinsics.by_time.tail<3>().setZero();
  if (pose.starts_map) {
    map_started_ = out.stamp;
    map_extrinsics_ = extrinsics_.body_from_lidar();
  }
  model::AidingMeasurement aid = {pose};
  if (!pose.starts_map) Test(out, *belief, aid);
  estimator.Insert(aid);
  if (Deskewed(out)) CalibrateOnline(out.stamp, estimator.Newest());
  if (integrity_.AllAgree() && !out.unaided && misfit_ < kMostMisfit &&
      out.stamp > map_started_ + integrity::kWindows.back()) {
    monitor_.Close(sensor_, health::Kind::kMounting);
    monitor_.Close(sensor_, health::Kind::kMirrored);
  }
  monitor_.Use(sensor_);
  integrity_.Use(sensor_);
  last_fused_ = {out.stamp, registration.map_from_body};

  model::Step fusion;
  fusion.motion.stamp = belief->state.stamp;
  fusion.aids = {aid};
  belief->Run(fusion);
  belief->Correct();
  Report(out.stamp, std::move(registration), *belief);
  if (AnotherLidarHolds()) StartOverIfRemounted(estimator);
}

bool LidarInput::AnotherLidarHolds() const {
  return std::ranges::any_of(
      kLidars, [&](Sensor lidar) { return lidar != sensor_ && integrity_.Holds(lidar); });
}

// The online calibration is linearised at the extrinsics that the local map was begun with. Once
// they have moved far, this LiDAR's past measurements are wrong, and would bias the others'
// calibrations. While another LiDAR holds the estimate, they are retracted and a new map is begun.
void LidarInput::StartOverIfRemounted(model::Estimator& estimator) {
  const Pose change = map_extrinsics_.Inverse() * extrinsics_.body_from_lidar();
  if (lie::LogSo3(change.rotation).norm() < kRemountedRotation &&
      change.position.norm() < kRemountedM)
    return;
  estimator.Revise([this](model::Step& step) { Retract(step); });
  extrinsics_.Reopen();
  Reset(false);
}

void LidarInput::Test(const Out& out, const model::Belief& belief, model::AidingMeasurement& aid) {
  const double test_ratio =
      belief.Test(aid).chi2 / model::ChiSquareLimit(model::Observe(aid, belief.state).size());
  aid.weight = model::RobustWeight(test_ratio);
  // A blurred scan claims more than it knows, and its miss says nothing against the IMU.
  integrity_.Test(sensor_, out.stamp, Deskewed(out) ? test_ratio / kUnmodelledRatio : 0);
  misfit_ += (std::min(test_ratio, 1.) - misfit_) / kScansOfAMisfit;
  const model::Belief averaged = model::ModelAverage(belief);
  const model::Block* map = averaged.state.Find(map_block_);
  const Pose predicted =
      (map != nullptr ? map->value.Inverse() : Pose()) * averaged.state.LocalPoseAt(out.stamp);
  const Pose& seen = std::get<model::MapPose>(aid.model).map_from_body;
  output_.innovations.push_back({out.stamp + belief.state.stamping.shift, sensor_,
                                 (predicted.position - seen.position).norm(), test_ratio, true});
}

void LidarInput::CalibrateOnline(Stamp stamp, const model::Belief& belief) {
  const bool fitted = misfit_ < kMostMisfit && integrity_.AllAgree() && !monitor_.worthless();
  const double before_s = extrinsics_.clock().change().x();
  extrinsics_.Follow(belief, fitted, monitor_);
  clock_.Refine(stamp, extrinsics_.clock().change().x() - before_s, extrinsics_.clock().std().x(),
                fitted);
}

model::MapPose LidarInput::ToMapPose(const Registration& registration, const Out& out) const {
  model::MapPose pose = {map_block_, out.stamp, registration.map_from_body,
                         registration.sqrt_information};
  pose.extrinsics =
      Deskewed(out)
          ? extrinsics_.InUse(registration.by_time.value_or(out.TwistIn(pose.map_from_body)))
      : mode_ == LidarMode::kAided && !out.unaided ? extrinsics_.Held()
                                                   : extrinsics_.AsSet();
  if (registration.starts_map || !last_fused_) {
    pose.starts_map = true;
    pose.sqrt_information.setZero();
    pose.sqrt_information.diagonal() << Vector3::Constant(1 / kAnchorRotationStd),
        Vector3::Constant(1 / kAnchorTranslationStd);
    return pose;
  }
  if (out.unaided) pose.sqrt_information /= kUnaidedStds;
  if (mode_ == LidarMode::kAided && (!out.inertial || !out.timed))
    pose.sqrt_information /= kSmearedStds;
  // With an IMU, independent odometry gives only its position: its attitude is the poorer one.
  if (mode_ == LidarMode::kIndependent && out.inertial)
    pose.sqrt_information.topRows<3>().setZero();
  const double travelled = (pose.map_from_body.position - last_fused_->pose.position).norm();
  pose.drift.diagonal() << Vector3::Constant(Square(kRotationDrift * travelled)),
      Vector3::Constant(Square(kTranslationDrift * travelled));
  if (out.narrow && AnotherLidarHolds()) {
    pose.drift *= Square(kNarrowStds);
    pose.sqrt_information /= kNarrowStds;
  }
  if (mode_ == LidarMode::kAided)
    pose.inherited = base::LagGain(travelled, kNearMapM) * registration.degenerate_translations;
  // Alone, the LiDAR is the best guess even along a direction that it cannot see.
  if (out.inertial) pose.drift.bottomRightCorner<3, 3>() += registration.blind_translations;
  if (mode_ == LidarMode::kIndependent && integrity_.Holds(Sensor::kLegs) &&
      out.stamp - map_started_ < kYoungMap)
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
  ScanReport& report = output_.scans.back();
  report.lidar = config_.name;
  if (report.rejection.empty()) report.cloud = std::move(registration.cloud);
}

}  // namespace surefoot::lidar
