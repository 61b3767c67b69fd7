#pragma once

#include <array>
#include <optional>

#include "core/base/public_types.h"
#include "core/measurements.h"

namespace surefoot::legs {

// Detects contact by thresholding foot forces, with hysteresis. The readings may be in any unit: it
// tracks each sensor's zero offset, which may drift, and the usual load.
class ForceContact {
 public:
  ForceContact(int feet, std::optional<double> threshold) : feet_(feet), threshold_(threshold) {}

  // `airborne` marks the feet that kinematics show to be in swing. A sensor's least reading in a
  // swing becomes its zero.
  void Update(const ForceSample& sample, const std::array<bool, kMaxFeet>& airborne);

  bool contact(int foot) const { return sensors_[foot].contact; }

  double zero(int foot) const { return sensors_[foot].zero; }

  // The usual load on the most loaded foot, in the sensors' unit.
  double level() const { return level_; }

  void Serialize(base::Archive archive) {
    archive.Lasting("each", sensors_);
    archive.Lasting("last", last_);
    archive.Lasting("level", level_);
    archive.Transient(age_s_, loaded_s_);
  }

 private:
  struct FootSensor {
    double zero = 0;
    bool contact = false;
    double swing_seconds = 0;
    double swing_minimum = 0;

    void Serialize(base::Archive archive) {
      archive.Lasting("zero", zero);
      archive.Lasting("contact", contact);
      archive.Transient(swing_seconds, swing_minimum);
    }
  };

  // Returns whether the zero rose by over half of `level_`, which must then be measured again.
  bool TrackZero(FootSensor& sensor, double force, bool airborne, double dt) const;
  void TrackLevel(double load, double dt);

  int feet_;
  std::optional<double> threshold_;
  std::array<FootSensor, kMaxFeet> sensors_{};
  std::optional<Stamp> last_;
  double level_ = 0;
  double age_s_ = std::numeric_limits<double>::infinity();  // Since the first reading.
  double loaded_s_ = 0;  // For how long some foot has been loaded.
};

}  // namespace surefoot::legs
