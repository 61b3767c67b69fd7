#pragma once

#include <array>
#include <optional>

#include "core/base/public_types.h"
#include "core/measurements.h"

namespace surefoot::legs {

// Turns force readings in any unit, with offsets that differ by foot and drift, into contact.
class ForceContact {
 public:
  ForceContact(int feet, std::optional<double> threshold) : feet_(feet), threshold_(threshold) {}

  // `airborne` marks the feet that kinematics show to be swinging; their readings are their zeros.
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

  // Returns whether the zero moved so far that the level means nothing any more.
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
