// A setting is either right or out by an unknown amount. The estimators carry the second case, in
// which its value wanders as it is learnt and takes the pose along. The first case follows from it
// by conditioning, so what is published weighs the two by their evidence: a right setting costs
// nothing, and a wrong one is left as soon as the data say so.
#pragma once

#include "core/model/belief.h"

namespace surefoot {

// What a model's own faults may pass for, as a share of Block::first_std.
inline constexpr double kCalibrationFloor = 0.03;

bool HasCalibration(const State& state);

// Makes a corrected belief the one to publish.
void Settle(Belief& belief);
inline Belief AsSettled(Belief belief) {
  Settle(belief);
  return belief;
}

// The adjoint under which a smoother gives the settled state; see SmoothedBy.
ErrorVector SettlingAdjoint(const Belief& belief);

// Settle, done again only when the belief has changed.
class SettledView {
 public:
  const Belief& Of(const Belief& belief);

 private:
  Belief settled_;
  std::optional<std::tuple<Stamp, Vector3, Matrix3, Matrix3>> print_;
};

}  // namespace surefoot
