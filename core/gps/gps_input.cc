#include "core/gps/gps_input.h"

#include <cmath>

#include "core/lie/so3.h"
#include "core/model/gate.h"

namespace surefoot {
namespace {

constexpr size_t kCapacity = 256;

// A receiver that states no accuracy is taken for a plain one.
const Vector3 kUnknownStd(3, 3, 6);  // NOLINT(cert-err58-cpp)

// Lever arms and stamps are not known better than this, whatever the receiver claims.
constexpr double kLeastStdM = 0.015;

constexpr double kMaxAltitudeM = 1e5;

bool IsPlace(const Geodetic& place) {
  // Written so that a NaN fails. Receivers without a fix often report zeros.
  return std::abs(place.latitude_deg) <= 90 && std::abs(place.longitude_deg) <= 360 &&
         std::abs(place.altitude_m) < kMaxAltitudeM &&
         (place.latitude_deg != 0 || place.longitude_deg != 0);
}

Vector3 Antenna(const PositionFix& fix, const Belief& belief) {
  return belief.state.origin + belief.state.LocalPoseAt(fix.stamp) * fix.lever_arm;
}

}  // namespace

GpsInput::GpsInput(const Config& config, Monitor& monitor, Output& output)
    : config_(config.gps),
      history_(FromSeconds(config.estimator.history)),
      monitor_(monitor),
      output_(output),
      fixes_(Sensor::kGps, kCapacity, monitor),
      check_(config.gps, monitor) {
  if (config_.origin) earth_.emplace(*config_.origin);
}

void GpsInput::Add(const GpsFix& fix) {
  if (fix.has_fix && std::isnan(fix.position.altitude_m) &&
      std::isfinite(fix.position.latitude_deg)) {
    return monitor_.Reject(Sensor::kGps,
                           "a fix has no altitude, so it was ignored. Send a rough one, with a "
                           "large vertical deviation.");
  }
  if (!fix.has_fix || !IsPlace(fix.position)) {
    return monitor_.Reject(Sensor::kGps, "the receiver has no fix, so its position was ignored.");
  }
  if (!earth_) earth_.emplace(fix.position);
  fixes_.Push(fix);
}

void GpsInput::Measure(const State& /*predicted*/, Reckoning& reckoning, Step& step) {
  has_odometry_ = reckoning.supported || monitor_.IsHeard(Sensor::kLidar);
  if (aligned_ || has_odometry_) {
    bank_.reset();
    recent_steps_.clear();
  } else if (bank_) {
    bank_->Advance(step, history_);
  } else {
    recent_steps_.push_back(step);
    while (recent_steps_.front().stamp() < step.stamp() - history_) recent_steps_.pop_front();
  }
}

void GpsInput::Fuse(Estimator& estimator, Reckoning& reckoning) {
  const uint64_t used_before = monitor_.summary().counts[Sensor::kGps].used;
  while (fixes_.Due(estimator.Newest().state.stamp)) {
    const GpsFix raw = fixes_.Pop();
    const std::optional<Belief> belief = estimator.At(raw.stamp);
    if (!belief) {
      monitor_.Drop(
          Sensor::kGps,
          used_any_
              ? "a fix came later than estimator.history allows. Check its clock, or raise that."
              : "");
      continue;
    }
    used_any_ = true;
    PositionFix fix = {raw.stamp, config_.position, earth_->ToEnu(raw.position), kUnknownStd};
    for (int i = 0; i < 3; ++i) {
      if (raw.std_enu[i] > 0) fix.std[i] = std::clamp(raw.std_enu[i], kLeastStdM, kMaxAltitudeM);
    }
    if (has_odometry_) check_.Add(fix.stamp, fix.position, reckoning.on_feet);
    if (aligned_) {
      FuseAligned(fix, *belief, estimator);
    } else if (has_odometry_) {
      AlignByTrack(fix, *belief, estimator);
    } else {
      AlignByBank(fix, *belief, estimator);
    }
    if (!aligned_)
      monitor_.Degrade(Sensor::kGps, "the heading is not known yet; it takes some motion.");
  }
  if (aligned_ && monitor_.summary().counts[Sensor::kGps].used > used_before)
    reckoning.walked_m = 0;
}

void GpsInput::AlignByTrack(const PositionFix& fix, Belief belief, Estimator& estimator) {
  monitor_.Use(Sensor::kGps);
  const auto alignment = track_fit_.Add(Antenna(fix, belief), fix);
  if (!alignment) return;
  belief.ChangeFrame(alignment->earth_from_world);
  belief.DoubtPlacement(3 * alignment->yaw_std, 3 * fix.std);
  ChangeFrame({alignment->earth_from_world}, belief, estimator);
  estimator.Insert({fix});
  aligned_ = true;
}

void GpsInput::AlignByBank(const PositionFix& fix, const Belief& belief, Estimator& estimator) {
  track_fit_.Clear();
  const double test_ratio = bank_ ? bank_->Test(fix) / ChiSquareLimit(3) : 0;
  const FixGate::Verdict verdict = Judge(fix, belief, test_ratio);
  if (verdict == FixGate::Verdict::kReject) return;

  const bool starts = !bank_ || verdict == FixGate::Verdict::kRelock;
  if (starts) {
    if (bank_) recent_steps_ = bank_->steps();
    std::erase_if(recent_steps_,
                  [&](const Step& step) { return step.stamp() <= belief.state.stamp; });
    bank_.emplace(belief, fix, std::exchange(recent_steps_, {}));
  }
  bank_->Fuse({fix, starts ? 1 : RobustWeight(test_ratio)});

  Belief best = bank_->Best();
  const Matrix3 turn =
      YawRotation(YawOf(best.state.rotation() * belief.state.rotation().transpose()));
  const Vector3 shift = Antenna(fix, best) - turn * Antenna(fix, belief);
  best.state.frame = belief.state.frame;
  ChangeFrame({{turn, starts ? shift : Vector3::Zero()}, !starts}, best, estimator);
  aligned_ = bank_->Converged();
}

void GpsInput::FuseAligned(const PositionFix& fix, Belief belief, Estimator& estimator) {
  const double test_ratio = belief.Test({fix}).chi2 / ChiSquareLimit(3);
  const FixGate::Verdict verdict = Judge(fix, belief, test_ratio);
  if (verdict == FixGate::Verdict::kUse) estimator.Insert({fix, RobustWeight(test_ratio)});
  if (verdict != FixGate::Verdict::kRelock) return;

  monitor_.Fault(
      Sensor::kGps,
      "the fixes kept disagreeing with the estimate, so the estimate was moved to them.");
  const double miss = (fix.position - Antenna(fix, belief)).norm();
  // A wrong heading or velocity may be what led it astray.
  constexpr double kYawStd = 0.3;
  belief.DoubtPlacement(kYawStd, Vector3::Constant(10 * miss));
  if (!has_odometry_) belief.error.AddNoise<3>(kVelocity, Square(miss / 5) * Matrix3::Identity());
  estimator.Restart(belief);
  estimator.Insert({fix});
}

FixGate::Verdict GpsInput::Judge(const PositionFix& fix, const Belief& belief, double test_ratio) {
  const Vector3 miss = fix.position - Antenna(fix, belief);
  const FixGate::Verdict verdict = gate_.Judge(fix.stamp, miss, test_ratio);
  const bool used = verdict != FixGate::Verdict::kReject;
  if (aligned_ || bank_)
    output_.innovations.push_back({fix.stamp, Sensor::kGps, miss.norm(), test_ratio, used});
  if (used) {
    monitor_.Use(Sensor::kGps);
  } else {
    monitor_.Reject(Sensor::kGps,
                    "fixes jumped much further than the accuracy that they claim, and were "
                    "rejected. Multipath does this near walls.");
  }
  return verdict;
}

void GpsInput::ChangeFrame(const FrameChange& change, Belief& belief, Estimator& estimator) {
  ++belief.state.frame;
  output_.frame_changes.push_back(change);
  estimator.Restart(belief);
}

void GpsInput::Describe(const Reckoning& /*reckoning*/, Estimate& estimate) const {
  estimate.earth_aligned = aligned_;
  if (aligned_ || bank_) estimate.geodetic = earth_->ToGeodetic(estimate.world_from_body.position);
}

void GpsInput::Reset(bool clock) {
  aligned_ = false;
  used_any_ = false;
  track_fit_.Clear();
  bank_.reset();
  recent_steps_.clear();
  gate_ = FixGate();
  if (clock) fixes_.Clear();
}

}  // namespace surefoot
