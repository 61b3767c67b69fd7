// What LidarInput tells integrity of the motion that it saw, and how it has a disagreement
// diagnosed.
#include <Eigen/LU>

#include "core/diagnosis/advice.h"
#include "core/lidar/lidar_input.h"

namespace surefoot::lidar {
namespace {

// The error of sound LiDAR odometry.
struct OdometryError {
  double rotation = 0;        // Of a pose, in rad,
  double rocking_share = 0;   // and a share of the turn since the last.
  double position_m = 0;      // Of a pose.
  double distance_share = 0;  // Of the motion.
};
constexpr OdometryError kDeskewed = {0.0005, 0.07, 0.01, 0.01};
// Without the gyro's help a scan is blurred, and shows about the mean pose of its sweep.
constexpr OdometryError kBlurred = {0.015, 0.3, 0.04, 0.04};

constexpr Stamp kDiagnoseEvery = std::chrono::seconds(2);

Matrix6 StatedCovariance(const Registration& registration) {
  const Matrix6 information =
      registration.sqrt_information.transpose() * registration.sqrt_information;
  return (information + Matrix6::Identity()).inverse();
}

// As the registration states it, about its weakest axis. A sparse scan shows little.
double RotationStd(const Registration& registration) {
  return std::sqrt(StatedCovariance(registration).diagonal().head<3>().maxCoeff());
}

// Likewise along the weakest axis that is not degenerate. A narrow view may hold one only just.
double PositionStd(const Registration& registration) {
  const Matrix3 held = Matrix3::Identity() - registration.degenerate_translations;
  return std::sqrt((held * StatedCovariance(registration).bottomRightCorner<3, 3>() * held)
                       .diagonal()
                       .cwiseAbs()
                       .maxCoeff());
}

}  // namespace

void LidarInput::Witness(const Registration& registration, const Out& out,
                         const model::State& state, const model::Reckoning& reckoning) {
  const Pose& pose = registration.map_from_body;
  const Pose extrinsics = out.unaided ? config_.body_from_lidar : extrinsics_.body_from_lidar();
  std::optional<StampedPose> last =
      std::exchange(last_seen_, StampedPose{out.stamp - out.offset, pose});
  // A change of the extrinsics moves the body's pose, and is no motion.
  const Pose change = std::exchange(last_extrinsics_, extrinsics) * extrinsics.Inverse();
  if (last) last->pose = last->pose * change;
  last_step_.setZero();
  if (!last || registration.starts_map) return;
  last_step_ = pose.position - last->pose.position;
  const Stamp from = last->stamp + out.offset;
  if (out.stamp - from > integrity::kSources[sensor_].holds * 11 / 10) return;
  const Pose seen = last->pose.Inverse() * pose;
  beside_imu_ = beside_imu_ || out.inertial;
  ++undiagnosed_scans_;
  diagnosis_.Add({last->stamp, last_seen_->stamp, seen,
                  registration.degenerate_translations.isZero() &&
                      (integrity_.Holds(Sensor::kLegs) || !beside_imu_),
                  out.unaided || !Deskewed(out), out.sweep});

  const Pose predicted = reckoning.predicted.Between(from, out.stamp);
  const Matrix3 attitude = state.LocalPoseAt(out.stamp).rotation * predicted.rotation.transpose();
  integrity::Evidence evidence =
      integrity::Evidence::Of(from, out.stamp, seen, predicted, attitude);
  const OdometryError& error = Deskewed(out) ? kDeskewed : kBlurred;
  const Vector3 turn = attitude * lie::LogSo3(predicted.rotation);
  const double distance = seen.position.norm();
  // Extrinsics that are still being learnt turn the motion, and swing the LiDAR through each turn.
  const double share = error.distance_share + extrinsics_.rotation_doubt();
  evidence.rotation.jitter =
      error.rotation + RotationStd(registration) + error.rocking_share * turn.norm();
  evidence.rotation.drift = share * std::abs(turn.z());
  evidence.translation.jitter = error.position_m + (Deskewed(out) ? 0 : distance / 2);
  if (out.narrow) evidence.translation.jitter += PositionStd(registration);
  evidence.translation.drift =
      share * distance + extrinsics_.level_position_doubt() * std::abs(turn.z());
  const Matrix3 world_from_map = attitude * last->pose.rotation.transpose();
  const Matrix3 free =
      world_from_map * registration.degenerate_translations * world_from_map.transpose();
  // A scan says nothing along a degenerate direction, so its variance there is large. That would
  // hide the other scans of the window, which may be dragging the estimate over the feet. So where
  // only the legs could have moved the estimate, its miss there counts as zero instead.
  if (integrity_.Holds(Sensor::kLegs) && !integrity_.FixesHold() &&
      !integrity_.Holds(Sensor::kOdometry) && !AnotherLidarHolds()) {
    evidence.translation.value -= free * evidence.translation.value;
  } else {
    evidence.translation.walk = free;
  }
  integrity_.Add(sensor_, evidence);
}

void LidarInput::Measure(const model::Belief& /*before*/, const model::State& predicted,
                         const model::Reckoning& reckoning, model::Step& step) {
  if (!integrity_.enabled()) return;
  if (reckoning.inertial) diagnosis_.Follow(reckoning.on_feet, step.stamp());
  // Scans that begin only after the IMU has ended may be on a clock that is far ahead.
  const bool suspect = unaided_ || (!beside_imu_ && monitor_.Used(Sensor::kImu));
  if (!suspect || undiagnosed_scans_ == 0 || step.stamp() < diagnosed_at_ + kDiagnoseEvery ||
      monitor_.worthless())
    return;
  diagnosed_at_ = step.stamp();
  Diagnose(predicted);
}

void LidarInput::Diagnose(const model::State& state) {
  const diagnosis::LidarDiagnosis::Finding finding = diagnosis_.Look(clock_.offset_s());
  if (finding.offset_s) {
    undiagnosed_scans_ = 0;
    const double slip_s = std::abs(*finding.offset_s - clock_.offset_s());
    if (!clock_.Take(*finding.offset_s)) return;
    // It may have led the estimate for long, and as far behind as its stamps were.
    integrity_.cover().AddNoise(Vector3::Constant(slip_s * state.velocity().norm()));
    integrity_.Pardon(sensor_);
    // What was learnt with stamps so far out is worthless, and so is the map.
    extrinsics_.Restart();
    Reset(false);
    return;
  }
  if (finding.mirrored) {
    monitor_.Close(sensor_, health::Kind::kMounting);
    monitor_.Open(sensor_, health::Kind::kMirrored,
                  "its scans are the mirror image of the world, so their frame is left-handed. No "
                  "setting mends that: negate one axis of the points in its driver.");
  } else if (finding.rotation && !monitor_.IsOpen(sensor_, health::Kind::kMirrored)) {
    monitor_.Open(
        sensor_, health::Kind::kMounting,
        "it sees the robot move in another direction than the IMU and the legs do. "
        "Run 'surefoot calibrate' to find " +
            monitor_.SectionOf(sensor_) + ".rotation; the motion so far suggests " +
            diagnosis::QuaternionText(*finding.rotation * config_.body_from_lidar.rotation) + ".",
        health::Spoils::kNothing, false);
  }
}

}  // namespace surefoot::lidar
