// Changes of the set-up that might make the legs and the IMU agree.
#pragma once

#include <bitset>
#include <numeric>
#include <span>

#include "core/base/archive.h"
#include "core/config.h"
#include "core/health/monitor.h"
#include "core/robot/robot.h"

namespace surefoot::legs {

// For each foot, the foot whose values are really its.
using FootOrder = std::array<uint8_t, kMaxFeet>;
inline constexpr FootOrder kSameFeet = {0, 1, 2, 3, 4, 5, 6, 7};

// By default it changes nothing.
struct FaultHypothesis {
  // This, and then `next`.
  FaultHypothesis Then(const FaultHypothesis& next) const;
  bool ChangesJoints() const { return reversed.any() || joints != kSameFeet; }

  Matrix3 rotation = Matrix3::Identity();  // Of both of the IMU's triads, after their signs.
  Vector3 gyro_signs = Vector3::Ones();
  Vector3 force_signs = Vector3::Ones();
  std::bitset<64> reversed;  // Joints.
  FootOrder joints = kSameFeet;
  FootOrder contacts = kSameFeet;
  double offset_s = 0;  // Added to the legs' stamps.

  void Serialize(base::Archive archive) {
    archive.Transient(rotation, gyro_signs, force_signs, reversed, joints, contacts, offset_s);
  }
};

// The mistakes that people make, one at a time. `feet` is where they are on the robot at rest.
std::vector<FaultHypothesis> LikelyFaults(const robot::Robot& robot, std::span<const Vector3> feet);

// The findings that Advise may give, and nothing else does.
inline constexpr std::array kAdvisedFindings = {health::Finding::kLegsSwapped,
                                                health::Finding::kImuExtrinsics};

// What is wrong and which settings mend it, for each finding that the hypothesis amounts to. Its
// offset is left out.
std::vector<std::pair<health::Finding, std::string>> Advise(const FaultHypothesis& hypothesis,
                                                            const Config& config,
                                                            const robot::Robot& robot);

}  // namespace surefoot::legs
