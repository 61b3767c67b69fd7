#pragma once

#include "core/base/archive.h"
#include "core/config.h"
#include "core/estimate.h"
#include "core/legs/kinematic_contact.h"
#include "core/legs/sole_watch.h"
#include "core/legs/stance_closure.h"
#include "core/legs/wheel_ground.h"
#include "core/robot/kinematics.h"

namespace surefoot::legs {

// Tracks one foot from sample to sample: its position, its rolling, and its velocity over the
// ground. That velocity comes from the leg's kinematics and the body's motion as the IMU predicts
// it.
class FootTracker {
 public:
  // The inputs that all feet of one leg sample share. "Track" is the frame of model::DeadReckoning,
  // the body's path from predictions alone, and "now" is the body frame at the step's stamp.
  struct Moment {
    Stamp sampled{};
    Pose then;  // The body's pose in the track frame, when the legs were sampled.
    Pose now_from_track;
    Matrix3 world_from_track;
    Vector3 ground;       // The ground's normal, in the track frame.
    Stamp longest_gap{};  // A longer gap between a foot's samples may hide a footstep.
    double leg_speed = 0;
    double usual_motion2 = 0;         // See Footing.
    Vector3 drift = Vector3::Zero();  // The systematic error s; see DriftModel.
  };

  // Fills in the kinematic fields of `foot`: position, covariance, roll, stride and velocity.
  // `shape` is null if the foot's orientation is unknown. `skid` is the world-frame velocity at
  // which the body's yaw may drag a wheel.
  FootMotion Measure(const LegConfig& config, const robot::FootShape* shape,
                     const robot::LegPosture& posture, const Moment& moment, const Vector3& skid,
                     const model::Step& step, model::FootStep& foot);

  struct Contact {
    bool down = false;
    bool lifted = false;  // At some time since the last sample.
    bool sensed = false;  // See ContactInput::sensed.
    double load = 0;      // See Footing.
  };
  // Call after Measure. Sets the foot's slip noise and its action (swing, land or hold), and adds
  // the stance-closure and flat-sole measurements.
  void Decide(const LegConfig& config, const robot::FootShape* shape, const Contact& contact,
              const Moment& moment, const model::State& predicted, model::Step& step,
              model::FootStep& foot);

  bool SeenLately(const Moment& moment) const {
    return stamp_ >= moment.sampled - moment.longest_gap && stamp_ < moment.sampled;
  }
  void Lift() { state_ = {}; }
  const FootState& state() const { return state_; }
  // The ground's gradient (dz/dx, dz/dy) in the world frame, while a sole lies flat on it.
  const std::optional<Eigen::Vector2d>& slope() const { return slope_; }

  void Serialize(base::Archive archive) {
    archive.Transient(stamp_, pose_, from_body_, velocity_, relative_velocity_, motion2_, state_,
                      sole_, slope_, closure_, wheel_ground_);
  }

 private:
  Vector3 Roll(const robot::FootShape& shape, const Pose& pose, const Moment& moment,
               double interval);
  void Move(const robot::FootShape* shape, const Pose& pose, const Moment& moment,
            const Vector3& skid, const model::Step& step, model::FootStep& foot);

  // The foot at its last sample. Poses and vectors are in the track frame.
  std::optional<Stamp> stamp_;
  Pose pose_;
  Vector3 from_body_ = Vector3::Zero();
  Vector3 velocity_ = Vector3::Zero();
  Vector3 relative_velocity_ = Vector3::Zero();
  double motion2_ = 0;
  FootState state_;
  SoleWatch sole_;
  std::optional<Eigen::Vector2d> slope_;
  StanceClosure closure_;
  WheelGround wheel_ground_;

  // Passed from Measure to Decide: the foot's rotation (in the body frame) and its rise beyond
  // rolling, both since the last sample.
  Vector3 turn_ = Vector3::Zero();
  double rise_m_ = 0;
};

}  // namespace surefoot::legs
