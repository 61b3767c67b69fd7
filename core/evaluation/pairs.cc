#include "core/evaluation/pairs.h"

#include "core/lie/rotation_fit.h"
#include "core/lie/so3.h"

namespace surefoot::evaluation {

std::vector<PosePair> Associate(TrajectoryView estimate, TrajectoryView truth, Stamp tolerance) {
  const bool by_estimate = estimate.size() <= truth.size();
  const TrajectoryView few = by_estimate ? estimate : truth;
  const TrajectoryView many = by_estimate ? truth : estimate;
  std::vector<PosePair> pairs;
  size_t j = 0;
  for (const StampedPose& pose : few) {
    const auto gap = [&](size_t k) { return std::chrono::abs(many[k].stamp - pose.stamp); };
    while (j + 1 < many.size() && (many[j + 1].stamp <= pose.stamp || gap(j + 1) < gap(j))) ++j;
    if (gap(j) > tolerance) continue;
    const auto i = static_cast<size_t>(&pose - few.data());
    pairs.push_back(by_estimate ? PosePair{&pose.pose, &many[j].pose, i, j}
                                : PosePair{&many[j].pose, &pose.pose, j, i});
  }
  return pairs;
}

PathFit Align(const std::vector<PosePair>& pairs, Alignment alignment) {
  if (alignment == Alignment::kNone) return {};
  if (alignment == Alignment::kFirstPose) return {*pairs[0].truth * pairs[0].estimate->Inverse()};

  const auto count = static_cast<double>(pairs.size());
  Vector3 estimate_mean = Vector3::Zero();
  Vector3 truth_mean = Vector3::Zero();
  for (const auto& [estimate, truth, index, truth_index] : pairs) {
    estimate_mean += estimate->position / count;
    truth_mean += truth->position / count;
  }
  Matrix3 correlation = Matrix3::Zero();
  for (const auto& [estimate, truth, index, truth_index] : pairs) {
    correlation +=
        (truth->position - truth_mean) * (estimate->position - estimate_mean).transpose() / count;
  }

  constexpr double kLeastSpread2 = 1e-6;  // A millimetre, squared.
  PathFit fit;
  Matrix3& rotation = fit.truth_from_estimate.rotation;
  if (alignment == Alignment::kYaw) {
    rotation = lie::YawRotation(lie::YawOf(correlation));
    fit.determined = correlation.topLeftCorner<2, 2>().norm() > kLeastSpread2;
  } else {
    const lie::RotationFit best = lie::FitRotation(correlation);
    rotation = best.rotation;
    fit.determined = best.strengths[1] > std::max(kLeastSpread2, 1e-5 * best.strengths[0]);
  }
  fit.truth_from_estimate.position = truth_mean - rotation * estimate_mean;
  return fit;
}

}  // namespace surefoot::evaluation
