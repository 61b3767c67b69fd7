#pragma once

#include "core/base/archive.h"
#include "core/health/monitor.h"
#include "core/model/sensor_input.h"

namespace surefoot::legs {

// Watches whether the feet hold the robot, and holds them all together against the IMU.
//
// A foot that seems to move is trusted less, so a wrong velocity could lock out the very feet that
// would correct it. When even the stillest foot keeps moving one way, the velocity is doubted
// instead. The ground may really have moved, so the speed that was given up stays in dispute.
class SupportWatch {
 public:
  SupportWatch(const LegConfig& config, health::Monitor& monitor)
      : config_(config), monitor_(monitor) {}

  struct Sample {
    bool supported = false;
    bool contact_known = false;
    bool blame_feet = false;  // Whether no other cause is in sight.
    double interval_s = 0;
  };
  // Takes a step whose feet have been measured, and adds to its noise.
  void Add(const Sample& sample, const model::Reckoning& reckoning, model::Step& step);

  // Whether a foot has been down within any flight of a gait.
  bool supported(Stamp now) const;

  // Whether the feet have ever all slid.
  bool has_slid() const { return slid_at_.has_value(); }

  // The slides were due to the set-up, which cannot have added more than the robot has walked.
  void Explain(double walked_m);

  void Describe(Estimate& estimate) const;
  void Reset();

  void Serialize(base::Archive archive) {
    archive.Lasting("last_support", last_support_);
    archive.Lasting("disputed_speed", disputed_speed_);
    archive.Lasting("disputed_s", disputed_s_);
    archive.Lasting("disputed_distance", disputed_distance_);
    archive.Lasting("fixes", fixes_);
    archive.Transient(slide_, ground_speed_, slid_at_, peak_);
  }

 private:
  void Dispute(bool sliding, double dt, const model::Reckoning& reckoning, Stamp now);

  LegConfig config_;
  health::Monitor& monitor_;
  std::optional<Stamp> last_support_;
  Vector3 slide_ = Vector3::Zero();  // How fast even the stillest foot has lately seemed to move.
  double ground_speed_ = 0;          // As far as the velocity has been doubted for it.
  std::optional<Stamp> slid_at_;
  Vector3 peak_ = Vector3::Zero();  // Of this slide.
  Vector3 disputed_speed_ = Vector3::Zero();
  double disputed_s_ = 0;
  Vector3 disputed_distance_ = Vector3::Zero();
  uint32_t fixes_ = 0;
};

}  // namespace surefoot::legs
