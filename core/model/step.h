// One IMU interval and everything that was measured in it: the unit of work of both estimators.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "core/base/archive.h"
#include "core/model/aiding_measurement.h"
#include "core/model/motion.h"
#include "core/types.h"

namespace surefoot::model {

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
  Vector3 random_walk = Vector3::Zero();

  // The body's travel in this step as this foot measures it, in the body frame. See LegDrift.
  Vector3 stride = Vector3::Zero();

  // What `random_walk` was computed from, kept so that the smoother can compute it again.
  double interval = 0;                 // Seconds since the foot was last measured.
  double activity = 0;                 // The speed of the foot relative to the body.
  Vector3 velocity = Vector3::Zero();  // Over the ground, in the world frame.
  double slip_variance = 0;            // Of its sliding speed, in (m/s)². See slip.h.

  // A measurement of the body's vertical velocity, from the stance that has just ended. A standard
  // deviation of zero means that there is none. See StanceClosure.
  double climb_rate = 0;
  double climb_rate_std = 0;

  void Serialize(base::Archive archive) {
    archive.Lasting("action", action);
    archive.Lasting("position", position);
    archive.Lasting("covariance", covariance);
    archive.Lasting("roll", roll);
    archive.Lasting("wander", random_walk);
    archive.Lasting("stride", stride);
    archive.Lasting("interval", interval);
    archive.Lasting("activity", activity);
    archive.Lasting("velocity", velocity);
    archive.Lasting("unrest", slip_variance);
    archive.Lasting("climb_rate", climb_rate);
    archive.Lasting("climb_rate_std", climb_rate_std);
  }
};

// The systematic error of leg odometry: three fractions s, which are part of the state. In a step,
// a stance foot moves by
//   s[kAlong] * d + s[kLeft] * (up x d) + s[kUp] * leg_travel_m * up,
// where d is FootStep::stride, rotated into the world frame.
struct LegDrift {
  static constexpr BlockId kBlock = {{"legs.drift"}, BlockKind::kValues};
  enum Share : uint8_t { kAlong, kLeft, kUp };

  Vector3 first_std = Vector3::Zero();  // The prior. s joins the state once this is not zero.
  Vector3 walk = Vector3::Zero();       // The variance of its process noise in this step.
  double leg_travel_m = 0;  // How far the feet moved under the body in this step, on average.
  // Whether the IMU alone may calibrate s, which it does on wheels. Legs flex in time with the
  // gait, and the IMU would mistake that for this error.
  bool imu_calibrates = false;
  // A measurement of s[kUp] from the footfalls. A standard deviation of zero means there is none.
  double seen_up = 0;
  double seen_up_std = 0;

  void Serialize(base::Archive archive) {
    archive.Lasting("first_std", first_std);
    archive.Lasting("walk", walk);
    archive.Lasting("effort_m", leg_travel_m);
    archive.Lasting("felt", imu_calibrates);
    archive.Lasting("seen_up", seen_up);
    archive.Lasting("seen_up_std", seen_up_std);
  }
};

struct Step {
  Motion motion;
  absl::InlinedVector<FootStep, 4> feet;  // Empty if the legs were not measured.
  LegDrift drift;
  // Scales the standard deviation of the feet's random walk. See AdaptiveNoise.
  double creep_share = 1;
  Vector3 assumed_velocity = Vector3::Zero();  // The body's, as used for FootStep::velocity.
  double assumed_velocity_variance = 0;
  std::vector<AidingMeasurement> aids;
  // The legs are excluded. Each foot is then reset as if it had just landed, and updates nothing.
  bool feet_excluded = false;
  // Process noise on x, y, z and heading that moves the body and its feet together. Integrity adds
  // it for error that no sensor could observe.
  Eigen::Vector4d unseen_variance = Eigen::Vector4d::Zero();

  Stamp stamp() const { return motion.stamp; }

  // The stance foot with the lowest measured speed. Null if there is none.
  const FootStep* Stillest() const {
    const FootStep* stillest = nullptr;
    for (const FootStep& foot : feet) {
      if (foot.action == FootAction::kHold &&
          (stillest == nullptr || foot.velocity.squaredNorm() < stillest->velocity.squaredNorm()))
        stillest = &foot;
    }
    return stillest;
  }

  void Serialize(base::Archive archive) {
    archive.Lasting("motion", motion);
    archive.Lasting("feet", feet);
    archive.Lasting("creep_share", creep_share);
    archive.Lasting("drift", drift);
    archive.Lasting("assumed_velocity", assumed_velocity);
    archive.Lasting("assumed_velocity_variance", assumed_velocity_variance);
    archive.Lasting("aids", aids);
    archive.Lasting("feet_excluded", feet_excluded);
    archive.Lasting("unseen_variance", unseen_variance);
  }
};

}  // namespace surefoot::model
