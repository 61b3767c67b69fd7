// Pairing two trajectories in time, and laying one over the other.
#pragma once

#include <vector>

#include "core/evaluation/scores.h"

namespace surefoot::evaluation {

struct PosePair {
  const Pose* estimate = nullptr;
  const Pose* truth = nullptr;
  size_t index = 0;  // Of the estimate.
  size_t truth_index = 0;
};

// Each pose of the trajectory that has fewer, with the other's nearest in time, if near enough.
std::vector<PosePair> Associate(TrajectoryView estimate, TrajectoryView truth, Stamp tolerance);

struct PathFit {
  Pose truth_from_estimate;
  bool determined = true;  // False if the path is too short or too straight to fix the rotation.
};

// `pairs` must not be empty.
PathFit Align(const std::vector<PosePair>& pairs, Alignment alignment);

}  // namespace surefoot::evaluation
