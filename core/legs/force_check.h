#pragma once

#include <array>
#include <bitset>
#include <optional>

#include "core/base/archive.h"
#include "core/health/monitor.h"
#include "core/legs/force_contact.h"

namespace surefoot::legs {

// Detects a foot force sensor that is dead, or whose zero offset drifts.
class ForceCheck {
 public:
  ForceCheck(const RobotConfig& robot, health::Monitor& monitor)
      : robot_(robot), monitor_(monitor) {}

  // Call after `contact` has been updated with the same sample.
  void Add(const ForceSample& sample, const ForceContact& contact,
           const std::array<bool, kMaxFeet>& airborne);

  // Whether some sensor's readings did not vary with its foot's last stances and swings.
  bool dead() const { return dead_.any(); }

  // A sentence for the warning. It names the foot if exactly one sensor looks dead.
  std::string Culprit() const;

  // Whether all readings have been exactly constant for over 100 ms. Working sensors have noise.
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
    // Sums over the readings: [0] on the ground, and [1] in the air.
    std::array<double, 2> count{};
    std::array<double, 2> sum{};
    double squares = 0;
    double changes2 = 0;  // The sum of squared differences between successive readings.

    void Serialize(base::Archive archive) {
      archive.Transient(airborne, swings, least, most, first_zero, count, sum, squares, changes2);
    }
  };

  bool Follows(int i) const;
  void Judge(int i, const ForceContact& contact);

  const RobotConfig& robot_;
  health::Monitor& monitor_;
  std::array<Foot, kMaxFeet> feet_{};
  std::bitset<kMaxFeet> failed_;  // The sensors that failed their last test.
  std::bitset<kMaxFeet> dead_;
  std::bitset<kMaxFeet> drifting_;
  ForceSample last_;
  Stamp changed_at_{};
};

}  // namespace surefoot::legs
