#pragma once

#include "core/health/monitor.h"
#include "core/model/online_calibration.h"
#include "core/odometry/similarity_fit.h"

namespace surefoot::odometry {

// Outside odometry's rotation on the body, and its scale. A fit over the first steps finds them
// roughly, however wrong the settings are, and the estimator refines them.
class OdometryCalibration {
 public:
  explicit OdometryCalibration(const Config& config);

  Pose body_from_sensor() const;
  double scale() const { return rough_scale_ * (1 + scale_.change().x()); }

  // Whether the rough fit still wants steps. It ends once it has an answer, so that later faults
  // cannot pass for a calibration, and starts again when the odometry starts a new frame.
  bool searching() const { return searching_; }
  void SearchAgain();

  // Takes a step as SimilarityFit does, in the odometry's own unit. Returns whether the values in
  // use have been replaced.
  bool Search(const Vector6& own, const Vector6& seen);

  // Fills in a measurement that was made with the values in use. `travel` is the sensor's
  // translation since the last pose, along the axes of its frame.
  void Fill(const Vector3& travel, model::MapPose& pose) const;

  // See OnlineCalibration.
  void Guard(bool trouble);
  void Follow(const model::Belief& belief);

  // How far out the values in use may be: in rad, and as a share.
  double rotation_doubt() const { return rotation_.Doubt().maxCoeff(); }
  double scale_doubt() const { return scale_.Doubt().x(); }

  // Tells the user of values that are far from the settings.
  void Advise(health::Monitor& monitor);
  void Describe(Calibration& calibration) const;

  void Serialize(base::Archive archive);

 private:
  OdometryConfig config_;
  bool rotation_fixed_;
  bool scale_fixed_;
  bool searching_;
  double searched_m_ = 0;
  SimilarityFit fit_;
  Matrix3 rough_rotation_;
  double rough_scale_;
  model::OnlineCalibration rotation_;
  model::OnlineCalibration scale_;
};

}  // namespace surefoot::odometry
