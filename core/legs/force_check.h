#pragma once

#include <array>
#include <bitset>
#include <optional>

#include "core/base/archive.h"
#include "core/health/monitor.h"
#include "core/legs/force_contact.h"

namespace surefoot::legs {

// Looks for a force sensor that is dead, or whose zero drifts.
class ForceCheck {
 public:
  ForceCheck(const RobotConfig& robot, health::Monitor& monitor)
      : robot_(robot), monitor_(monitor) {}

  // After `contact` has taken the sample.
  void Add(const ForceSample& sample, const ForceContact& contact,
           const std::array<bool, kMaxFeet>& airborne);

  // Whether some sensor has not followed its foot's last steps.
  bool dead() const { return dead_.any(); }

  // A sentence that names those that look dead.
  std::string Culprit() const;

  // Whether no reading has changed for a while, which no working sensor on a robot manages.
  bool stuck() const { return last_.stamp - changed_at_ > std::chrono::milliseconds(100); }

  void Serialize(base::Archive archive) {
    archive.Lasting("dead", dead_);
    archive.Transient(feet_, failed_, drifting_, last_, changed_at_);
  }

 private:
  struct Foot {
    bool airborne = false;
    int swings = 0;
    double least = 0;
    double most = 0;
    std::optional<double> first_zero;
    // Sums over the readings on the ground, and those in the air.
    std::array<double, 2> count{};
    std::array<double, 2> sum{};
    double squares = 0;
    double changes2 = 0;  // From each reading to the next.

    void Serialize(base::Archive archive) {
      archive.Transient(airborne, swings, least, most, first_zero, count, sum, squares, changes2);
    }
  };

  bool Follows(int i) const;
  void Judge(int i, const ForceContact& contact);

  const RobotConfig& robot_;
  health::Monitor& monitor_;
  std::array<Foot, kMaxFeet> feet_{};
  std::bitset<kMaxFeet> failed_;  // At their last judgement.
  std::bitset<kMaxFeet> dead_;
  std::bitset<kMaxFeet> drifting_;
  ForceSample last_;
  Stamp changed_at_{};
};

}  // namespace surefoot::legs
