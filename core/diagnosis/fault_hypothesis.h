// Changes of the set-up that might make the legs and the IMU agree.
#pragma once

#include <bitset>
#include <numeric>
#include <span>

#include "core/base/archive.h"
#include "core/config.h"
#include "core/robot/robot.h"

namespace surefoot::diagnosis {

// For each foot, the foot whose values are really its.
using FootOrder = std::array<uint8_t, kMaxFeet>;
inline constexpr FootOrder kSameFeet = {0, 1, 2, 3, 4, 5, 6, 7};

// By default it changes nothing.
struct FaultHypothesis {
  // This, and then `next`.
  FaultHypothesis Then(const FaultHypothesis& next) const;
  // Whether it changes anything but the time.
  bool ChangesSetUp() const {
    return ChangesJoints() || contacts != kSameFeet || !rotation.isIdentity() ||
           !gyro_scale.isOnes() || turn_scale != 1 || !force_signs.isOnes();
  }
  bool ChangesJoints() const { return reversed.any() || joints != kSameFeet; }

  Matrix3 rotation = Matrix3::Identity();  // Of both of the IMU's triads, after their scales.
  Vector3 gyro_scale = Vector3::Ones();
  // Legs that flex hide the rocking, so a scale can also be tried on turns about the vertical
  // alone.
  double turn_scale = 1;
  Vector3 force_signs = Vector3::Ones();
  std::bitset<64> reversed;  // Joints.
  FootOrder joints = kSameFeet;
  FootOrder contacts = kSameFeet;
  double offset_s = 0;  // Added to the legs' stamps.

  void Serialize(base::Archive archive) {
    archive.Transient(rotation, gyro_scale, turn_scale, force_signs, reversed, joints, contacts,
                      offset_s);
  }
};

// The mistakes that people make, one at a time. `feet` is where they are on the robot at rest.
std::vector<FaultHypothesis> LikelyFaults(const robot::Robot& robot, std::span<const Vector3> feet);

// What is wrong with the legs, and with the IMU, and which settings mend it. Empty if the
// hypothesis leaves that sensor alone. Its offset is left out.
std::string LegAdvice(const FaultHypothesis& hypothesis, const LegConfig& config,
                      const robot::Robot& robot);
std::string ImuAdvice(const FaultHypothesis& hypothesis, const ImuConfig& config);

}  // namespace surefoot::diagnosis
