#pragma once

#include <optional>
#include <vector>

#include "core/base/archive.h"
#include "core/health/monitor.h"
#include "core/measurements.h"
#include "core/robot/robot.h"

namespace surefoot::diagnosis {

// Looks for joints in degrees, and for rates that run against their positions.
class JointCheck {
 public:
  JointCheck(const robot::Robot& robot, health::Monitor& monitor)
      : robot_(robot), monitor_(monitor), trends_(robot.joint_names.size()) {}

  // Returns false if the sample is in the wrong unit, and so must be left out.
  bool Admit(const JointSample& sample);

  void Serialize(base::Archive archive) { archive.Transient(previous_, trends_, seconds_); }

 private:
  // Sums of products of a joint's step and of what its rate says the step was.
  struct Trend {
    double step2 = 0;
    double both = 0;
    double rate2 = 0;

    void Serialize(base::Archive archive) { archive.Transient(step2, both, rate2); }
  };

  void WatchRates(const JointSample& sample);
  void JudgeRates();

  const robot::Robot& robot_;
  health::Monitor& monitor_;
  std::optional<JointSample> previous_;
  std::vector<Trend> trends_;
  double seconds_ = 0;
};

}  // namespace surefoot::diagnosis
