#pragma once

#include <array>

#include "core/base/archive.h"
#include "core/model/aiding_measurement.h"

namespace surefoot::gps {

// Splits the accuracy that a receiver states into noise, which many fixes average out, and an error
// that wanders slowly, which they do not. The noise is measured from how jagged the track is.
class FixError {
 public:
  // Takes every fix, with the stated deviation as its `std`.
  void Learn(const model::PositionFix& stated);

  model::PositionFix Split(const model::PositionFix& stated) const;

  // The estimator has taken this, from Split.
  void Used(const model::PositionFix& fix) {
    used_ = {fix.stamp, fix.wander.value_or(model::GaussMarkovError()).std};
  }
  void Reset() { used_.reset(); }

  // Of the stated variance. Near 1, the measure is too rough to tell that anything wanders.
  double noise_share() const {
    return std::min(measured_noise_ * std::max(1., 0.5 + measured_noise_), 1.);
  }

  void Serialize(base::Archive archive) {
    archive.Lasting("earlier", earlier_);
    archive.Lasting("count", count_);
    archive.Lasting("jag", measured_noise_);
    archive.Lasting("used", used_);
  }

 private:
  struct Entry {
    Stamp stamp{};
    Vector3 value = Vector3::Zero();

    void Serialize(base::Archive archive) {
      archive.Lasting("stamp", stamp);
      archive.Lasting("value", value);
    }
  };

  std::array<std::optional<Entry>, 2> earlier_;  // Positions, the newer first.
  int count_ = 1;
  double measured_noise_ = 0.3;
  std::optional<Entry> used_;  // The deviation of the wander.
};

}  // namespace surefoot::gps
