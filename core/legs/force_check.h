#pragma once

#include <array>
#include <optional>

#include "core/health/monitor.h"
#include "core/legs/force_contact.h"

namespace surefoot {

// Looks for a force sensor that is dead, or whose zero drifts.
class ForceCheck {
 public:
  ForceCheck(const RobotConfig& robot, Monitor& monitor) : robot_(robot), monitor_(monitor) {}

  // After `contact` has taken the sample.
  void Add(const ForceSample& sample, const ForceContact& contact,
           const std::array<bool, kMaxFeet>& airborne);

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(feet_);
  }

 private:
  struct Foot {
    bool airborne = false;
    int swings = 0;
    double least = 0;
    double most = 0;
    std::optional<double> first_zero;

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(airborne, swings, least, most, first_zero);
    }
  };

  void Judge(int i, const ForceContact& contact);

  const RobotConfig& robot_;
  Monitor& monitor_;
  std::array<Foot, kMaxFeet> feet_{};
};

}  // namespace surefoot
