#pragma once

#include <optional>
#include <vector>

#include "core/health/monitor.h"
#include "core/measurements.h"
#include "core/robot/robot.h"

namespace surefoot {

// Looks for joints in degrees, and for rates that run against their positions.
class JointCheck {
 public:
  JointCheck(const Robot& robot, Monitor& monitor)
      : robot_(robot), monitor_(monitor), trends_(robot.joint_names.size()) {}

  void Add(const JointSample& sample);

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(previous_, trends_, seconds_, samples_beyond_a_turn_);
  }

 private:
  // Sums of products of a joint's step and of what its rate says the step was.
  struct Trend {
    double step2 = 0;
    double both = 0;
    double rate2 = 0;

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(step2, both, rate2);
    }
  };

  void JudgeRates();

  const Robot& robot_;
  Monitor& monitor_;
  std::optional<JointSample> previous_;
  std::vector<Trend> trends_;
  double seconds_ = 0;
  int samples_beyond_a_turn_ = 0;
};

}  // namespace surefoot
