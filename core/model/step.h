// One IMU interval and everything that was measured in it: the unit of work of both estimators.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "core/model/aids.h"
#include "core/model/motion.h"
#include "core/types.h"

namespace surefoot {

enum class FootAction : uint8_t {
  kUnseen,  // Not measured in this step: it stays as it was.
  kSwing,
  kLand,
  kHold,
};

struct FootStep {
  FootAction action = FootAction::kUnseen;

  // From kinematics, in the body frame at the step's stamp.
  Vector3 position = Vector3::Zero();
  Matrix3 covariance = Matrix3::Zero();

  // Since the foot was last measured: how far a round foot's centre rolled, in the body frame, and
  // the variance, along each of the world's axes, of how far else it may have moved.
  Vector3 roll = Vector3::Zero();
  Vector3 wander = Vector3::Zero();

  // The evidence behind `wander`, kept so that a smoother can judge it again.
  double interval = 0;
  double activity = 0;                 // The speed of the foot relative to the body.
  Vector3 velocity = Vector3::Zero();  // Over the ground, in the world frame.
  double unrest = 0;                   // The recent peak of its unexplained square.

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(action, position, covariance, roll, wander, interval, activity, velocity, unrest);
  }
  void HandOver(Fields fields) {
    fields("action", action);
    fields("position", position);
    fields("covariance", covariance);
    fields("roll", roll);
    fields("wander", wander);
    fields("interval", interval);
    fields("activity", activity);
    fields("velocity", velocity);
    fields("unrest", unrest);
  }
};

struct Step {
  Motion motion;
  absl::InlinedVector<FootStep, 4> feet;       // Empty if the legs were not measured.
  Vector3 assumed_velocity = Vector3::Zero();  // The body's, as used for FootStep::velocity.
  double assumed_velocity_variance = 0;
  std::vector<Aid> aids;

  Stamp stamp() const { return motion.stamp; }

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(motion, feet, assumed_velocity, assumed_velocity_variance, aids);
  }
  void HandOver(Fields fields) {
    fields("motion", motion);
    fields("feet", feet);
    fields("assumed_velocity", assumed_velocity);
    fields("assumed_velocity_variance", assumed_velocity_variance);
    fields("aids", aids);
  }
};

}  // namespace surefoot
