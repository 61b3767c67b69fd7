#pragma once

#include "core/base/archive.h"
#include "core/base/ring.h"
#include "core/model/step.h"

namespace surefoot::legs {

// Finds how fast the estimate sinks or climbs, without taking the ground for level. The heights of
// the footfalls hold that drift and the ground's slope, and there are two ways to tell them apart:
//
// - Front and hind feet reach a place at different times. So a plane and a drift in time are fitted
//   to the last footfalls. Where they lie in no plane, that says nothing.
// - A biped has no such feet, but a sole that lies flat shows the slope itself.
class FootfallFit {
 public:
  // LegDrift's share upwards.
  struct Seen {
    double share = 0;
    double std = 0;
    double effort_m = 0;  // Since the one before.
  };
  // For each foot; see FootTracker::slope.
  using Slopes = std::array<std::optional<Eigen::Vector2d>, kMaxFeet>;

  // `body` is where the estimate would be if no share upwards had ever been applied.
  std::optional<Seen> Add(const model::Step& step, const Pose& body, const Slopes& slopes);
  void Clear();

  void Serialize(base::Archive archive) {
    archive.Transient(effort_m_, seen_at_m_, stances_, last_stances_, footfalls_);
  }

 private:
  using Footfall = Eigen::Vector4d;  // x, y, the effort so far, and z.

  // Weighted means over one stance.
  struct Stance {
    double weight = 0;
    Footfall footfall = Footfall::Zero();
    Eigen::Vector2d slope = Eigen::Vector2d::Zero();

    void Serialize(base::Archive archive) { archive.Transient(weight, footfall, slope); }
  };

  std::optional<Seen> FitPlane();
  std::optional<Seen> FollowSole(const Stance& before, const Stance& after);

  double effort_m_ = 0;
  double seen_at_m_ = 0;
  std::array<Stance, kMaxFeet> stances_;
  std::array<Stance, kMaxFeet> last_stances_;
  base::Ring<Footfall> footfalls_;
};

}  // namespace surefoot::legs
