#pragma once

#include "core/base/archive.h"
#include "core/base/ring.h"
#include "core/model/step.h"

namespace surefoot::legs {

// Measures the estimate's vertical drift per metre of leg travel (s[kUp] in DriftModel), without
// assuming level ground. A footfall is a foot's mean position over one stance. Footfall heights
// contain both the drift and the ground's slope, which are separated in one of two ways:
//
// - Front and hind feet reach a place at different times. So z = c0 + c1 x + c2 y - s a is fitted
//   to the last footfalls, with a the leg travel so far. A poor fit, as on stairs, is discarded.
// - A biped has no such pairs of feet, but a sole that lies flat measures the slope directly.
class FootfallFit {
 public:
  // A measurement of s[kUp].
  struct Observation {
    double share = 0;
    double std = 0;
    double leg_travel_m = 0;  // Leg travel since the previous one.
  };
  // For each foot; see FootTracker::slope.
  using Slopes = std::array<std::optional<Eigen::Vector2d>, kMaxFeet>;

  // `body` is the pose that the estimate would have if s[kUp] had never been applied.
  std::optional<Observation> Add(const model::Step& step, const Pose& body, const Slopes& slopes);
  void Clear();

  void Serialize(base::Archive archive) {
    archive.Transient(leg_travel_m_, seen_at_m_, stances_, last_stances_, footfalls_);
  }

 private:
  using Footfall = Eigen::Vector4d;  // x, y, the leg travel so far, and z.

  // Weighted means over one stance.
  struct Stance {
    double weight = 0;
    Footfall footfall = Footfall::Zero();
    Eigen::Vector2d slope = Eigen::Vector2d::Zero();

    void Serialize(base::Archive archive) { archive.Transient(weight, footfall, slope); }
  };

  std::optional<Observation> FitPlane();
  std::optional<Observation> FollowSole(const Stance& before, const Stance& after);

  double leg_travel_m_ = 0;
  double seen_at_m_ = 0;
  std::array<Stance, kMaxFeet> stances_;
  std::array<Stance, kMaxFeet> last_stances_;
  base::Ring<Footfall> footfalls_;
};

}  // namespace surefoot::legs
