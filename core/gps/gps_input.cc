#include "core/gps/gps_input.h"

#include <cmath>

#include "core/lie/so3.h"
#include "core/model/gate.h"

namespace surefoot::gps {
namespace {

constexpr size_t kCapacity = 256;

// A receiver that states no accuracy is taken for a plain one.
const Vector3 kUnknownStd(3, 3, 6);  // NOLINT(cert-err58-cpp)

constexpr double kLeastStdM = 0.015;
// Without altitudes or odometry, the height is held about this well to the last one.
constexpr double kUnmeasuredHeightStdM = 30;
// A receiver at rest may repeat itself. One that has moved this far may not.
constexpr double kStaleM = 0.05;
constexpr double kFrozenM = 1;
// Fixes that pull away from odometry bit by bit show that it drifts, as on ground that moves.
constexpr int kFixesToGiveWay = 3;
constexpr Stamp kAidingLasts = std::chrono::seconds(3);
constexpr double kMaxAltitudeM = 1e5;

bool IsPlace(const Geodetic& place) {
  // Written so that a NaN fails, but for the altitude. Receivers without a fix often report zeros.
  return std::abs(place.latitude_deg) <= 90 && std::abs(place.longitude_deg) <= 360 &&
         !(std::abs(place.altitude_m) >= kMaxAltitudeM) &&
         (place.latitude_deg != 0 || place.longitude_deg != 0);
}

Vector3 AntennaAt(const model::PositionFix& fix, const model::Belief& belief) {
  return belief.state.origin + belief.state.LocalPoseAt(fix.stamp) * fix.lever_arm;
}

}  // namespace

GpsInput::GpsInput(const Config& config, const robot::ArticulatedExtrinsics& mounts,
                   health::Monitor& monitor, Output& output)
    : config_(config.gps),
      articulation_(mounts),
      history_(FromSeconds(config.estimator.history)),
      monitor_(monitor),
      output_(output),
      fixes_(Sensor::kGps, kCapacity, monitor),
      antenna_(config) {
  if (config_.origin) earth_.emplace(*config_.origin);
}

bool GpsInput::Screen(const GpsFix& fix) {
  if (fix.has_fix && IsPlace(fix.position)) return true;
  monitor_.Reject(Sensor::kGps, "the receiver has no fix, so its position was ignored.");
  return false;
}

void GpsInput::Add(const GpsFix& fix) {
  if (!earth_) {
    Geodetic origin = fix.position;
    origin_lacks_altitude_ = std::isnan(origin.altitude_m);
    if (origin_lacks_altitude_) origin.altitude_m = 0;
    earth_.emplace(origin);
  }
  fixes_.Push(fix);
}

bool GpsInput::IsStale(const GpsFix& fix, const model::Reckoning& reckoning) {
  const Vector3 reckoned = reckoning.predicted.At(fix.stamp) * antenna_.position();
  if (fix.position.latitude_deg != repeated_.latitude_deg ||
      fix.position.longitude_deg != repeated_.longitude_deg) {
    repeated_ = fix.position;
    reckoned_at_repeated_ = reckoned;
  } else if (!has_odometry_ && (reckoned - reckoned_at_repeated_).norm() < kStaleM) {
    reckoned_at_repeated_ = reckoned;  // An IMU alone creeps.
  }
  const double moved = (reckoned - reckoned_at_repeated_).norm();
  if (moved < kStaleM || !(has_odometry_ || aligned_)) return false;
  monitor_.Drop(Sensor::kGps, moved < kFrozenM
                                  ? ""
                                  : "it repeats its last fix while the robot moves, so those fixes "
                                    "are left out. Check its antenna and its driver.");
  return true;
}

model::PositionFix GpsInput::ToPosition(GpsFix raw, const model::Belief& belief) {
  model::PositionFix fix = {raw.stamp,
                            articulation_.Swing(Sensor::kGps, raw.stamp) * antenna_.position(),
                            Vector3::Zero(), kUnknownStd};
  for (int i = 0; i < 3; ++i) {
    if (raw.std_enu[i] > 0) fix.std[i] = std::clamp(raw.std_enu[i], kLeastStdM, kMaxAltitudeM);
  }
  const double height = AntennaAt(fix, belief).z();
  Geodetic origin = earth_->origin();
  const bool has_altitude = !std::isnan(raw.position.altitude_m);
  if (has_altitude && std::exchange(origin_lacks_altitude_, false)) {
    origin.altitude_m = raw.position.altitude_m - height;
    earth_.emplace(origin);
  }
  if (!has_altitude) raw.position.altitude_m = origin.altitude_m + height;
  fix.position = earth_->ToEnu(raw.position);
  if (has_altitude) {
    last_height_ = fix.position.z();
    return fix;
  }
  monitor_.Degrade(Sensor::kGps,
                   "its fixes have no altitude, so only their latitude and longitude are used.");
  fix.position.z() = has_odometry_ ? height : last_height_;
  fix.std.z() = has_odometry_ ? std::numeric_limits<double>::infinity() : kUnmeasuredHeightStdM;
  return fix;
}

void GpsInput::Insert(const model::PositionFix& fix, double weight, model::Estimator& estimator) {
  estimator.Insert({fix, weight});
  error_.Used(fix);
}

void GpsInput::Measure(const model::Belief& /*before*/, const model::State& /*predicted*/,
                       model::Reckoning& reckoning, model::Step& step) {
  has_odometry_ =
      reckoning.supported || monitor_.IsHeard(Sensor::kOdometry) ||
      (monitor_.IsHeard(Sensor::kLidar) && !monitor_.Found(health::Finding::kLidarOffset));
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

void GpsInput::Fuse(model::Estimator& estimator, model::Reckoning& reckoning) {
  const uint64_t used_before = monitor_.summary().counts[Sensor::kGps].used;
  while (fixes_.Due(estimator.Newest().state.stamp - antenna_.offset())) {
    GpsFix raw = fixes_.Pop();
    raw.stamp += antenna_.offset();
    const std::optional<model::Belief> belief = estimator.At(raw.stamp);
    if (!belief) {
      monitor_.Drop(
          Sensor::kGps,
          used_any_
              ? "a fix came later than estimator.history allows. Check its clock, or raise that."
              : "");
      continue;
    }
    used_any_ = true;
    if (IsStale(raw, reckoning)) continue;
    model::PositionFix fix = ToPosition(raw, *belief);
    error_.Learn(fix);
    if (aligned_) {
      fix.extrinsics =
          antenna_.ExtrinsicsAt(fix.stamp, belief->state, reckoning, !monitor_.trusted());
      FuseAligned(fix, *belief, estimator);
      antenna_.Follow(estimator.Newest(), monitor_);
    } else if (has_odometry_) {
      AlignByTrack(fix, *belief, estimator);
    } else {
      AlignByBank(fix, *belief, estimator);
    }
    if (!aligned_)
      monitor_.Degrade(Sensor::kGps, "the heading is not known yet; it takes some motion.");
  }
  if (monitor_.summary().counts[Sensor::kGps].used == used_before) return;
  reckoning.ExtendAiding(estimator.Newest().state.stamp + kAidingLasts);
  if (!aligned_) return;
  reckoning.walked_m = 0;
  ++reckoning.fixes;
}

void GpsInput::AlignByTrack(const model::PositionFix& fix, model::Belief belief,
                            model::Estimator& estimator) {
  monitor_.Use(Sensor::kGps);
  jumped_ += track_fit_.JumpTo(AntennaAt(fix, belief), fix);
  const auto alignment = track_fit_.Add(AntennaAt(fix, belief), fix, error_.noise_share());
  if (!alignment) return;
  belief.ChangeFrame(alignment->earth_from_world);
  Vector3 doubt = fix.std.cwiseProduct(Vector3(alignment->pivot_share, alignment->pivot_share, 3));
  if (std::isinf(doubt.z())) doubt.z() = origin_lacks_altitude_ ? 0 : kUnmeasuredHeightStdM;
  belief.InflatePoseCovariance(alignment->yaw_std, doubt, model::Belief::Inflated::kEverything,
                               alignment->pivot);
  ChangeFrame({alignment->earth_from_world}, belief, estimator);
  error_.Reset();
  Insert(error_.Split(fix), 1, estimator);
  aligned_ = true;
}

void GpsInput::AlignByBank(const model::PositionFix& stated, const model::Belief& belief,
                           model::Estimator& estimator) {
  track_fit_.Clear();
  if (!bank_) error_.Reset();
  const model::PositionFix fix = error_.Split(stated);
  const double test_ratio = bank_ ? bank_->Test(fix) / model::ChiSquareLimit(3) : 0;
  const FixGate::Verdict verdict = Judge(fix, belief, test_ratio);
  if (verdict == FixGate::Verdict::kReject) return;

  const bool starts = !bank_ || verdict == FixGate::Verdict::kRelock;
  if (starts) {
    if (bank_) recent_steps_ = bank_->steps();
    std::erase_if(recent_steps_,
                  [&](const model::Step& step) { return step.stamp() <= belief.state.stamp; });
    bank_.emplace(belief, stated, std::exchange(recent_steps_, {}));
  }
  bank_->Fuse({fix, starts ? 1 : model::RobustWeight(test_ratio)});

  error_.Used(fix);
  model::Belief best = bank_->Best();
  const Matrix3 turn =
      lie::YawRotation(lie::YawOf(best.state.rotation() * belief.state.rotation().transpose()));
  const Vector3 shift = AntennaAt(fix, best) - turn * AntennaAt(fix, belief);
  best.state.frame = belief.state.frame;
  ChangeFrame({{turn, starts ? shift : Vector3::Zero()}, !starts}, best, estimator);
  aligned_ = bank_->Converged();
}

void GpsInput::FuseAligned(const model::PositionFix& stated, model::Belief belief,
                           model::Estimator& estimator) {
  const model::PositionFix fix = error_.Split(stated);
  const double test_ratio = belief.Test({fix}).chi2 / model::ChiSquareLimit(3);
  const FixGate::Verdict verdict = Judge(fix, belief, test_ratio);
  if (verdict == FixGate::Verdict::kUse && has_odometry_ && gate_.weakened() >= kFixesToGiveWay) {
    belief.InflatePoseCovariance(0, (fix.position - AntennaAt(fix, belief)).cwiseAbs());
    estimator.Restart(belief);
    return Insert(fix, 1, estimator);
  }
  if (verdict == FixGate::Verdict::kUse) Insert(fix, model::RobustWeight(test_ratio), estimator);
  if (verdict != FixGate::Verdict::kRelock) return;

  monitor_.Fault(
      Sensor::kGps,
      "the fixes kept disagreeing with the estimate, so the estimate was moved to them.");
  monitor_.Distrust();
  const Vector3 miss = fix.position - AntennaAt(fix, belief);
  if (gate_.jumped() && has_odometry_)
    jumped_ =
        (jumped_ + miss).norm() < 0.3 * miss.norm() ? Vector3::Zero() : Vector3(jumped_ + miss);
  // A wrong heading or velocity may be what led it astray.
  constexpr double kYawStd = 0.3;
  belief.InflatePoseCovariance(kYawStd,
                               10 * miss.norm() * Vector3(1, 1, std::isinf(fix.std.z()) ? 0 : 1));
  if (!has_odometry_)
    belief.error.AddNoise<3>(model::kVelocity, Square(miss.norm() / 5) * Matrix3::Identity());
  estimator.Restart(belief);
  Insert(fix, 1, estimator);
}

FixGate::Verdict GpsInput::Judge(const model::PositionFix& fix, const model::Belief& belief,
                                 double test_ratio) {
  const Vector3 miss = fix.position - AntennaAt(fix, belief);
  const FixGate::Verdict verdict = gate_.Judge(fix.stamp, miss, test_ratio, has_odometry_, jumped_);
  const bool used = verdict != FixGate::Verdict::kReject;
  if (aligned_ || bank_)
    output_.innovations.push_back(
        {fix.stamp + belief.state.stamping.shift, Sensor::kGps, miss.norm(), test_ratio, used});
  if (used) {
    monitor_.Use(Sensor::kGps);
  } else {
    monitor_.Reject(Sensor::kGps,
                    "fixes jumped much further than the accuracy that they claim, and were "
                    "rejected. Multipath does this near walls.");
  }
  return verdict;
}

void GpsInput::ChangeFrame(const FrameChange& change, model::Belief& belief,
                           model::Estimator& estimator) {
  ++belief.state.frame;
  output_.frame_changes.push_back(change);
  estimator.Restart(belief);
}

void GpsInput::Describe(const model::Reckoning& /*reckoning*/, Estimate& estimate) const {
  estimate.earth_aligned = aligned_;
  if (bank_ && !aligned_) {
    // The likeliest heading may be any, and the body anywhere around the antenna.
    estimate.pose_covariance.diagonal().head<2>().array() +=
        antenna_.position().head<2>().squaredNorm();
    estimate.pose_covariance(5, 5) += 1;
  }
  if (estimate.frame > 0)
    estimate.pose_covariance.topLeftCorner<3, 3>() +=
        jumped_ * jumped_.transpose() + gate_.disputed() * gate_.disputed().transpose();
  if (aligned_ || bank_) estimate.geodetic = earth_->ToGeodetic(estimate.world_from_body.position);
}

void GpsInput::Reset(bool clock) {
  aligned_ = false;
  used_any_ = false;
  track_fit_.Clear();
  bank_.reset();
  recent_steps_.clear();
  if (gate_.jumped()) jumped_ += gate_.disputed();
  gate_ = FixGate();
  error_.Reset();
  if (clock) fixes_.Clear();
}

}  // namespace surefoot::gps
