#pragma once

#include <cstdint>
#include <optional>

#include "core/base/public_types.h"
#include "core/types.h"

namespace surefoot::gps {

// Decides which fixes to believe. It cannot lock GPS out for ever.
class FixGate {
 public:
  enum class Verdict : uint8_t {
    kUse,
    kReject,
    kRelock,  // The fixes have disagreed for so long that it is the estimate that must be wrong.
  };

  // `miss` is the fix less its prediction, and a `test_ratio` above 1 fails the chi-square test.
  // Odometry makes a smaller jump plain. `followed` is the sum of the jumps that were given in to.
  Verdict Judge(Stamp stamp, const Vector3& miss, double test_ratio, bool has_odometry,
                const Vector3& followed);

  // How far off the last fix was, if it disagreed with the estimate.
  Vector3 disputed() const {
    return dispute_ || last_ratio_ > kClearRatio ? last_miss_ : Vector3::Zero();
  }

  // How many fixes in a row have been weakened: the estimate is falling behind them.
  int weakened() const { return weakened_; }

  // Whether the last dispute began from one fix to the next, and not with an outage or a drift.
  bool jumped() const { return jumped_; }

  void Serialize(base::Archive archive) {
    archive.Lasting("last_fix", last_fix_);
    archive.Lasting("dispute", dispute_);
    archive.Lasting("jumped", jumped_);
    archive.Transient(last_ratio_, last_miss_, weakened_);
  }

 private:
  struct Dispute {
    Stamp until{};
    Vector3 miss = Vector3::Zero();

    void Serialize(base::Archive archive) {
      archive.Lasting("until", until);
      archive.Lasting("miss", miss);
    }
  };

  std::optional<Stamp> last_fix_;
  std::optional<Dispute> dispute_;
  static constexpr double kClearRatio = 1.5;
  double last_ratio_ = 1;
  Vector3 last_miss_ = Vector3::Zero();
  int weakened_ = 0;
  bool jumped_ = false;
};

}  // namespace surefoot::gps
