#pragma once

#include "core/health/monitor.h"
#include "core/model/sensor_input.h"

namespace surefoot {

// Watches whether the feet hold the robot, and holds them all together against the IMU.
//
// A foot that seems to move is trusted less, so a wrong velocity could lock out the very feet that
// would correct it. When even the stillest foot keeps moving one way, the velocity is doubted
// instead. The ground may really have moved, so the speed that was given up stays in dispute.
class SupportWatch {
 public:
  SupportWatch(const LegConfig& config, Monitor& monitor) : config_(config), monitor_(monitor) {}

  struct Sample {
    bool supported = false;
    bool contact_known = false;
    bool blame_feet = false;  // Whether no other cause is in sight.
    double interval_s = 0;
  };
  // Takes a step whose feet have been measured, and adds to its noise.
  void Add(const Sample& sample, const Reckoning& reckoning, Step& step);

  // Whether a foot has been down within any flight of a gait.
  bool supported(Stamp now) const;

  // Whether the feet have ever all slid.
  bool has_slid() const { return slid_at_.has_value(); }

  // The slides were due to the set-up, which cannot have added more than the robot has walked.
  void Explain(double walked_m);

  void Describe(Estimate& estimate) const;
  void Reset();

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(slide_, ground_speed_, slid_at_, peak_);
  }
  void HandOver(Fields fields) {
    fields("last_support", last_support_);
    fields("disputed_speed", disputed_speed_);
    fields("disputed_s", disputed_s_);
    fields("disputed_distance", disputed_distance_);
    fields("fixes", fixes_);
  }

 private:
  void Dispute(bool sliding, double dt, const Reckoning& reckoning, Stamp now);

  LegConfig config_;
  Monitor& monitor_;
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

}  // namespace surefoot
