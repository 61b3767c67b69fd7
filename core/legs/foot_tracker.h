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

// Follows one foot from sample to sample: where it is, how it rolls, and how fast it moves over the
// ground by the IMU's account.
class FootTracker {
 public:
  // What the feet of one sample share. The track is the frame of the dead reckoning.
  struct Moment {
    Stamp sampled{};
    Pose then;  // The body on the track, when the legs were sampled.
    Pose now_from_track;
    Matrix3 world_from_track;
    Vector3 ground;       // Its normal, on the track.
    Stamp longest_gap{};  // Unseen for longer, a foot may have taken a step.
    double leg_speed = 0;
    double usual_motion2 = 0;         // See Footing.
    Vector3 drift = Vector3::Zero();  // LegDrift's shares.
  };

  // Fills in what `foot` measures. `shape` is null if the foot's turning is unknown, and
  // `skid` is the velocity in the world at which steering may drag a wheel.
  FootMotion Measure(const LegConfig& config, const robot::FootShape* shape,
                     const robot::LegPosture& posture, const Moment& moment, const Vector3& skid,
                     const model::Step& step, model::FootStep& foot);

  struct Contact {
    bool down = false;
    bool lifted = false;  // At some time since the last sample.
    bool sensed = false;  // See ContactInput::sensed.
    double load = 0;      // See Footing.
  };
  // Then judges it, and gives it its action.
  void Decide(const LegConfig& config, const robot::FootShape* shape, const Contact& contact,
              const Moment& moment, const model::State& predicted, model::Step& step,
              model::FootStep& foot);

  bool SeenLately(const Moment& moment) const {
    return stamp_ >= moment.sampled - moment.longest_gap && stamp_ < moment.sampled;
  }
  void Lift() { state_ = {}; }
  const FootState& state() const { return state_; }
  // The ground's rise for each metre along the world's x and y, while a sole lies flat on it.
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

  // As it was last measured, on the track.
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

  // From Measure to Decide: since the last sample.
  Vector3 turn_ = Vector3::Zero();
  double rise_m_ = 0;
};

}  // namespace surefoot::legs
