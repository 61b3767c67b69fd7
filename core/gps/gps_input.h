#pragma once

#include <deque>
#include <optional>

#include "core/base/archive.h"
#include "core/gps/antenna.h"
#include "core/gps/fix_error.h"
#include "core/gps/heading_bank.h"
#include "core/gps/jumps.h"
#include "core/gps/local_frame.h"
#include "core/integrity/integrity.h"
#include "core/measurements.h"
#include "core/model/sensor_input.h"
#include "core/robot/articulated_extrinsics.h"
#include "core/timing/inbox.h"
#include "core/timing/staleness.h"
#include "core/world/anchor.h"
#include "core/world/track_fit.h"

namespace surefoot::gps {

// Screens fixes, aligns the world with the Earth, and from then on fuses them.
class GpsInput final : public model::SensorInput {
 public:
  GpsInput(const Config& config, const robot::ArticulatedExtrinsics& mounts, world::Anchor& anchor,
           integrity::Integrity& integrity, health::Monitor& monitor, Output& output);

  // Returns false, and counts the fix as rejected, if it holds no place.
  bool Screen(const GpsFix& fix);
  void Add(const GpsFix& fix);
  std::optional<Stamp> Next() const override {
    return fixes_.empty() ? std::nullopt : std::optional(fixes_[0].stamp + antenna_.offset());
  }

  // Says whether legs or a LiDAR will give a track, before there has been a step to show it.
  void Expect(bool has_odometry) { has_odometry_ = has_odometry; }

  // Must see each step when all else has been added to it.
  void Measure(const model::Belief& before, const model::State& predicted,
               const model::Reckoning& reckoning, model::Step& step) override;

  void Fuse(model::Estimator& estimator, const model::Reckoning& reckoning) override;
  void Retract(model::Step& step) const override;
  void Describe(const model::Reckoning& reckoning, Estimate& estimate) const override;
  void DescribeCalibration(Calibration& calibration) const {
    if (monitor_.Used(Sensor::kGps)) antenna_.Describe(calibration);
  }
  // The place of the world's origin, while the world is east-north-up.
  std::optional<Geodetic> origin() const {
    return aligned_ ? std::optional(earth_->origin()) : std::nullopt;
  }
  void Reset(bool clock) override;

  void Serialize(base::Archive archive) {
    archive.Lasting("fixes", fixes_);
    archive.Lasting("antenna", antenna_);
    archive.Lasting("origin", earth_);
    archive.Lasting("has_odometry", has_odometry_);
    archive.Lasting("aligned", aligned_);
    archive.Lasting("used_any", used_any_);
    archive.Lasting("track", track_fit_);
    archive.Lasting("bank", bank_);
    archive.Lasting("recent_steps", recent_steps_);
    archive.Lasting("error", error_);
    archive.Lasting("origin_lacks_altitude", origin_lacks_altitude_);
    archive.Lasting("last_height", last_height_);
    jumps_.Serialize(archive);
    archive.Transient(staleness_, last_fix_);
    if (archive.reading()) SetAligned(aligned_);
  }

 private:
  bool IsStale(const GpsFix& fix, const model::Reckoning& reckoning);
  model::PositionFix ToPosition(GpsFix raw, const model::Belief& belief);
  void Insert(const model::PositionFix& fix, double weight, model::Estimator& estimator);
  void AlignByTrack(const model::PositionFix& fix, const model::Belief& belief,
                    model::Estimator& estimator);
  void AlignByBank(const model::PositionFix& stated, const model::Belief& belief,
                   model::Estimator& estimator);
  // Returns whether the fix was fused.
  bool FuseAligned(const model::PositionFix& stated, model::Belief belief,
                   model::Estimator& estimator, const model::Reckoning& reckoning);
  void Witness(const model::PositionFix& fix, const model::Belief& belief,
               const model::Reckoning& reckoning);

  enum class Action : uint8_t { kFuse, kGiveWay, kReject, kRelock };
  Action Judge(const model::PositionFix& fix, const model::Belief& belief, double test_ratio);
  void SetAligned(bool aligned) { anchor_.Tie(Sensor::kGps, aligned_ = aligned); }

  GpsConfig config_;
  const robot::ArticulatedExtrinsics& articulation_;
  world::Anchor& anchor_;
  Stamp history_;
  bool independent_lidar_;
  integrity::Integrity& integrity_;
  health::Monitor& monitor_;
  Output& output_;
  timing::Inbox<GpsFix> fixes_;
  Antenna antenna_;
  std::optional<LocalFrame> earth_;

  bool has_odometry_ = false;
  bool aligned_ = false;
  bool used_any_ = false;  // Fixes from before the first step are no fault.
  world::TrackFit track_fit_{std::chrono::minutes(1)};
  std::optional<HeadingBank> bank_;
  std::deque<model::Step> recent_steps_;  // For a bank to start from, while there is none.
  Jumps jumps_;
  FixError error_;
  timing::Staleness staleness_;
  // The last fix, and where dead reckoning then had the antenna. Nothing after a jump.
  struct Witnessed {
    Stamp stamp{};
    Vector3 position = Vector3::Zero();
    Vector3 reckoned = Vector3::Zero();

    void Serialize(base::Archive archive) { archive.Transient(stamp, position, reckoned); }
  };
  std::optional<Witnessed> last_fix_;
  bool origin_lacks_altitude_ = false;
  double last_height_ = 0;  // That a fix gave.
};

}  // namespace surefoot::gps
