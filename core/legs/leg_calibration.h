#pragma once

#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/measurements.h"
#include "core/robot/robot.h"

namespace surefoot::legs {

// Corrects raw leg samples by the `legs.*` settings: the angle unit, reversed joints, swapped legs
// and encoder offsets.
class LegCalibration {
 public:
  static absl::StatusOr<LegCalibration> Create(const Config& config, const robot::Robot& robot);

  void Apply(JointSample& sample) const;
  void Apply(ContactSample& sample) const;
  void Apply(ForceSample& sample) const;

 private:
  using Swaps = std::vector<std::pair<size_t, size_t>>;

  std::vector<double> position_scale_;
  std::vector<double> velocity_scale_;
  std::vector<double> effort_scale_;
  std::vector<std::pair<size_t, double>> offsets_;
  Swaps joint_swaps_;
  Swaps contact_swaps_;
};

}  // namespace surefoot::legs
