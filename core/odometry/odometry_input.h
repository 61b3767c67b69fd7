#pragma once

#include <optional>

#include "core/base/archive.h"
#include "core/integrity/integrity.h"
#include "core/model/sensor_input.h"
#include "core/odometry/odometry_calibration.h"
#include "core/odometry/pose_noise.h"
#include "core/robot/articulated_extrinsics.h"
#include "core/timing/inbox.h"

namespace surefoot::odometry {

// Fuses another program's poses. Their frame is a block of the state that drifts, so only their
// motion counts, and the frame is laid anew whenever they jump or have been left out.
class OdometryInput final : public model::SensorInput {
 public:
  OdometryInput(const Config& config, const robot::ArticulatedExtrinsics& mounts,
                integrity::Integrity& integrity, health::Monitor& monitor, Output& output);

  // Returns false, and counts the pose as rejected, if it is impossible.
  bool Screen(const OdometryPose& pose);
  void Add(const OdometryPose& pose) { poses_.Push(pose); }

  std::optional<Stamp> Next() const override { return poses_.Next(); }
  void Fuse(model::Estimator& estimator, const model::Reckoning& reckoning) override;
  void Retract(model::Step& step) const override;
  void DescribeCalibration(Calibration& calibration) const {
    if (monitor_.Used(Sensor::kOdometry)) calibration_.Describe(calibration);
  }
  void Reset(bool clock) override;

  void Serialize(base::Archive archive);

 private:
  // A pose as the body's, beside what was reckoned for the same moment.
  struct PoseObservation {
    OdometryPose sent;
    Pose frame_from_body;
    Pose predicted;
    Pose on_feet;
    Vector3 scaled = Vector3::Zero();  // The sensor's position, with each step at the scale in use.
    Pose body_from_sensor;             // That was in use, with any joints on the way at zero.

    void Serialize(base::Archive archive) {
      archive.Transient(sent, frame_from_body, predicted, on_feet, scaled, body_from_sensor);
    }
  };

  PoseObservation ObservationOf(const OdometryPose& sent, const model::State& state,
                                const model::Reckoning& reckoning) const;
  bool OthersMeasureDistance() const {
    return integrity_.Holds(Sensor::kLegs) || integrity_.LidarHolds();
  }
  void Search(const OdometryPose& sent, const model::Reckoning& reckoning);
  void Take(const PoseObservation& now, const model::Belief& belief, model::Estimator& estimator,
            const model::Reckoning& reckoning);
  void Witness(const PoseObservation& now, const PoseObservation& before, const Pose& step,
               const model::MapPose& pose, const model::State& state);
  model::MapPose ToMeasurement(const PoseObservation& now, const PoseObservation& before) const;

  OdometryCalibration calibration_;
  const robot::ArticulatedExtrinsics& articulation_;
  integrity::Integrity& integrity_;
  health::Monitor& monitor_;
  Output& output_;

  timing::Inbox<OdometryPose> poses_;
  std::optional<PoseObservation> last_;
  bool anchored_ = false;  // Whether the frame in the state holds for the last pose.
  PoseNoise noise_;
  bool jumped_ = false;  // Whether the last pose did.
};

}  // namespace surefoot::odometry
