#pragma once

#include <array>

#include "core/model/aids.h"

namespace surefoot {

// Splits the accuracy that a receiver states into noise, which many fixes average out, and an error
// that wanders slowly, which they do not. The noise is measured from how jagged the track is.
class FixError {
 public:
  // Takes every fix, with the stated deviation as its `std`.
  void Learn(const PositionFix& stated);

  PositionFix Split(const PositionFix& stated) const;

  // The estimator has taken this, from Split.
  void Used(const PositionFix& fix) { used_ = {fix.stamp, fix.wander.value_or(Wander()).std}; }
  void Reset() { used_.reset(); }

  // Of the stated variance. Near 1, the measure is too rough to tell that anything wanders.
  double noise_share() const { return std::min(jag_ * std::max(1., 0.5 + jag_), 1.); }

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(earlier_, count_, jag_, used_);
  }
  void HandOver(Fields fields) {
    fields("earlier", earlier_);
    fields("count", count_);
    fields("jag", jag_);
    fields("used", used_);
  }

 private:
  struct Entry {
    Stamp stamp{};
    Vector3 value = Vector3::Zero();

    template <typename Archive>
    void Serialize(Archive& archive) {
      archive(stamp, value);
    }
    void HandOver(Fields fields) {
      fields("stamp", stamp);
      fields("value", value);
    }
  };

  std::array<std::optional<Entry>, 2> earlier_;  // Positions, the newer first.
  int count_ = 1;
  double jag_ = 0.3;
  std::optional<Entry> used_;  // The deviation of the wander.
};

}  // namespace surefoot
