#pragma once

#include <deque>
#include <optional>

#include "core/gps/antenna.h"
#include "core/gps/fix_error.h"
#include "core/gps/fix_gate.h"
#include "core/gps/heading_bank.h"
#include "core/gps/local_frame.h"
#include "core/gps/track_fit.h"
#include "core/measurements.h"
#include "core/model/sensor_input.h"
#include "core/robot/mounts.h"
#include "core/timing/inbox.h"

namespace surefoot {

// Screens fixes, aligns the world with the Earth, and from then on fuses them.
class GpsInput final : public SensorInput {
 public:
  GpsInput(const Config& config, const Mounts& mounts, Monitor& monitor, Output& output);

  // Returns false, and counts the fix as rejected, if it holds no place.
  bool Screen(const GpsFix& fix);
  void Add(const GpsFix& fix);
  std::optional<Stamp> Next() const override {
    return fixes_.empty() ? std::nullopt : std::optional(fixes_[0].stamp + antenna_.offset());
  }

  // Says whether legs or a LiDAR will give a track, before there has been a step to show it.
  void Expect(bool has_odometry) { has_odometry_ = has_odometry; }

  // Must see each step when all else has been added to it.
  void Measure(const Belief& before, const State& predicted, Reckoning& reckoning,
               Step& step) override;

  void Fuse(Estimator& estimator, Reckoning& reckoning) override;
  void Describe(const Reckoning& reckoning, Estimate& estimate) const override;
  void DescribeCalibration(Calibration& calibration) const {
    if (monitor_.Used(Sensor::kGps)) antenna_.Describe(calibration);
  }
  // The place of the world's origin, while the world is east-north-up.
  std::optional<Geodetic> origin() const {
    return aligned_ ? std::optional(earth_->origin()) : std::nullopt;
  }
  void Reset(bool clock) override;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(fixes_, earth_, has_odometry_, aligned_, used_any_, track_fit_, bank_, recent_steps_,
            gate_, error_, repeated_, reckoned_at_repeated_, origin_lacks_altitude_, last_height_,
            jumped_);
  }
  void HandOver(Fields fields) {
    fields("fixes", fixes_);
    fields("antenna", antenna_);
    fields("origin", earth_);
    fields("has_odometry", has_odometry_);
    fields("aligned", aligned_);
    fields("used_any", used_any_);
    fields("track", track_fit_);
    fields("bank", bank_);
    fields("recent_steps", recent_steps_);
    fields("gate", gate_);
    fields("error", error_);
    fields("origin_lacks_altitude", origin_lacks_altitude_);
    fields("last_height", last_height_);
    fields("jumped", jumped_);
  }

 private:
  bool IsStale(const GpsFix& fix, const Reckoning& reckoning);
  PositionFix ToPosition(GpsFix raw, const Belief& belief);
  void Insert(const PositionFix& fix, double weight, Estimator& estimator);
  void AlignByTrack(const PositionFix& fix, Belief belief, Estimator& estimator);
  void AlignByBank(const PositionFix& stated, const Belief& belief, Estimator& estimator);
  void FuseAligned(const PositionFix& stated, Belief belief, Estimator& estimator);
  FixGate::Verdict Judge(const PositionFix& fix, const Belief& belief, double test_ratio);
  void ChangeFrame(const FrameChange& change, Belief& belief, Estimator& estimator);

  GpsConfig config_;
  const Mounts& mounts_;
  Stamp history_;
  Monitor& monitor_;
  Output& output_;
  Inbox<GpsFix> fixes_;
  Antenna antenna_;
  std::optional<LocalFrame> earth_;

  bool has_odometry_ = false;
  bool aligned_ = false;
  bool used_any_ = false;  // Fixes from before the first step are no fault.
  TrackFit track_fit_;
  std::optional<HeadingBank> bank_;
  std::deque<Step> recent_steps_;  // For a bank to start from, while there is none.
  FixGate gate_;
  FixError error_;
  Geodetic repeated_;  // The last place that the fixes gave, and where the reckoning then was.
  Vector3 reckoned_at_repeated_ = Vector3::Zero();
  bool origin_lacks_altitude_ = false;
  double last_height_ = 0;  // That a fix gave.
  // The sum of the jumps that fixes have made against legs or scans, and that were followed. Nobody
  // can tell on which side of them the fixes were right.
  Vector3 jumped_ = Vector3::Zero();
};

}  // namespace surefoot
