#pragma once

#include "core/base/archive.h"
#include "core/base/ring.h"
#include "core/model/step.h"

namespace surefoot::legs {

// Finds how fast the estimate sinks or climbs, without taking the ground for level. Front and hind
// feet reach a place at different times, so in the heights of the last footfalls the slope of the
// ground can be told from a drift in time. Where they lie in no plane, it says nothing.
class FootfallFit {
 public:
  // LegDrift's share upwards.
  struct Seen {
    double share = 0;
    double std = 0;
    double effort_m = 0;  // Since the one before.
  };

  // `body` is where the estimate would be if no share upwards had ever been applied.
  std::optional<Seen> Add(const model::Step& step, const Pose& body);

  void Clear();

  void Serialize(base::Archive archive) {
    archive.Transient(effort_m_, seen_at_m_, stances_, weights_, footfalls_);
  }

 private:
  using Footfall = Eigen::Vector4d;  // x, y, the effort so far, and z.

  std::optional<Seen> Fit();

  double effort_m_ = 0;
  double seen_at_m_ = 0;
  std::array<Footfall, kMaxFeet> stances_ = [] {
    std::array<Footfall, kMaxFeet> zeros;
    zeros.fill(Footfall::Zero());
    return zeros;
  }();
  std::array<double, kMaxFeet> weights_{};
  base::Ring<Footfall> footfalls_;
};

}  // namespace surefoot::legs
