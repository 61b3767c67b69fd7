// Bayesian model averaging of the online calibration.
//
// A setting is either right or out by an unknown amount. The estimators carry the second case, in
// which its value wanders as it is learnt and takes the pose along. The first case follows from it
// by conditioning, so what is published weighs the two by their evidence: a right setting costs
// nothing, and a wrong one is left as soon as the data say so.
#pragma once

#include "core/model/belief.h"

namespace surefoot::model {

// What a model's own faults may pass for, as a share of Block::first_std.
inline constexpr double kCalibrationFloor = 0.03;

bool HasCalibration(const State& state);

// Makes a corrected belief the one to publish.
// Only the leading `columns` of the covariance are brought up to date.
void AverageModels(Belief& belief, int columns = kMaxErrorSize);
inline Belief ModelAverage(Belief belief) {
  AverageModels(belief);
  return belief;
}

// The adjoint under which a smoother gives the averaged state; see SmoothedBy.
ErrorVector ModelAveragingAdjoint(const Belief& belief);

// AverageModels, done again only when the belief has changed.
class ModelAverageCache {
 public:
  // Its covariance holds for the body and the biases, and not for the feet or the blocks.
  const Belief& Of(const Belief& belief);

 private:
  Belief averaged_;
  std::optional<std::tuple<Stamp, Vector3, Matrix3, Matrix3>> print_;
};

}  // namespace surefoot::model
