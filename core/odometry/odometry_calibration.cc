#include "core/odometry/odometry_calibration.h"

#include "core/base/calibrated.h"
#include "core/diagnosis/advice.h"
#include "core/lie/so3.h"
#include "core/model/model_averaging.h"

namespace surefoot::odometry {
namespace {

// The priors of the online calibration. A change that is larger is worth telling the user.
constexpr double kRotationPriorStd = 3 * kRadiansPerDegree;
constexpr double kScalePriorStd = 0.06;

// The rough fit is laid on the legs, whose own scale may be out by nearly this much.
constexpr double kLeastWrongScale = 0.045;

// Odometry that fits under no similarity for so far is left to the integrity monitor.
constexpr double kLongestSearchM = 5;

}  // namespace

OdometryCalibration::OdometryCalibration(const Config& config)
    : config_(config.odometry),
      rotation_fixed_(base::IsFixed(config, Calibrated::kOdometryRotation)),
      scale_fixed_(base::IsFixed(config, Calibrated::kOdometryScale)),
      searching_(!rotation_fixed_ || !scale_fixed_),
      rough_rotation_(config_.body_from_sensor.rotation),
      rough_scale_(config_.scale),
      rotation_({{"odometry.turn"}}, Vector3::Constant(kRotationPriorStd), kRotationPriorStd,
                rotation_fixed_),
      scale_({{"odometry.scale"}}, {kScalePriorStd, 0, 0}, kScalePriorStd, scale_fixed_) {}

Pose OdometryCalibration::body_from_sensor() const {
  return {lie::ExpSo3(rotation_.change()) * rough_rotation_, config_.body_from_sensor.position};
}

void OdometryCalibration::SearchAgain() {
  searching_ = !rotation_fixed_ || !scale_fixed_;
  searched_m_ = 0;
  fit_ = {};
}

bool OdometryCalibration::Search(const Vector6& own, const Vector6& seen) {
  fit_.Add(own, seen);
  const std::optional<SimilarityFit::Similarity> found = fit_.Solve();
  searched_m_ += own.tail<3>().norm();
  searching_ = !found && searched_m_ < kLongestSearchM;
  if (!found) return false;
  const bool turned =
      !rotation_fixed_ &&
      lie::LogSo3(found->rotation * rough_rotation_.transpose()).norm() > kRotationPriorStd;
  const bool scaled = !scale_fixed_ && found->scale &&
                      std::abs(*found->scale / rough_scale_ - 1) > kLeastWrongScale;
  if (turned) {
    rough_rotation_ = found->rotation;
    rotation_.RestartFromGuess();
  }
  if (scaled) {
    rough_scale_ = *found->scale;
    scale_.RestartFromGuess();
  }
  return turned || scaled;
}

void OdometryCalibration::Fill(const Vector3& travel, model::MapPose& pose) const {
  pose.extrinsics = {.rotation = rotation_.calibration(),
                     .position = config_.body_from_sensor.position};
  pose.scale = scale_.calibration();
  pose.travel = travel / (1 + scale_.change().x());
}

void OdometryCalibration::Guard(bool trouble) {
  rotation_.Guard(trouble);
  scale_.Guard(trouble);
}

void OdometryCalibration::Follow(const model::Belief& belief) {
  const model::Belief averaged = model::ModelAverage(belief);
  rotation_.Follow(belief, averaged);
  scale_.Follow(belief, averaged);
}

void OdometryCalibration::Advise(health::Monitor& monitor) {
  const Matrix3 rotation = body_from_sensor().rotation;
  const Matrix3& set = config_.body_from_sensor.rotation;
  const double turn = lie::LogSo3(rotation * set.transpose()).norm();
  if (turn > kRotationPriorStd + 2 * rotation_.std().maxCoeff()) {
    monitor.Open(
        Sensor::kOdometry, health::Kind::kRotation,
        absl::StrFormat("it is turned about %.0f degrees from its setting, which is allowed "
                        "for. Set odometry.rotation: %s. %s",
                        turn / kRadiansPerDegree, diagnosis::QuaternionText(rotation),
                        diagnosis::kOrCalibrate),
        health::Spoils::kNothing, false);
  }
  if (std::abs(scale() / config_.scale - 1) > kScalePriorStd + 2 * scale_.std().x()) {
    monitor.Open(Sensor::kOdometry, health::Kind::kScale,
                 absl::StrFormat("its distances are not to scale, which is allowed for. Set "
                                 "odometry.scale: %.3g. %s",
                                 scale(), diagnosis::kOrCalibrate),
                 health::Spoils::kNothing, false);
  }
}

void OdometryCalibration::Describe(Calibration& calibration) const {
  const Eigen::Quaterniond q(body_from_sensor().rotation);
  calibration[Calibrated::kOdometryRotation] = {{q.x(), q.y(), q.z(), q.w()}, rotation_.std()};
  calibration[Calibrated::kOdometryScale] = {{scale()}, rough_scale_ * scale_.std()};
}

void OdometryCalibration::Serialize(base::Archive archive) {
  archive.Lasting("searching", searching_);
  archive.Lasting("rough_rotation", rough_rotation_);
  archive.Lasting("rough_scale", rough_scale_);
  archive.Lasting("rotation", rotation_);
  archive.Lasting("scale", scale_);
  archive.Transient(fit_, searched_m_);
}

}  // namespace surefoot::odometry
