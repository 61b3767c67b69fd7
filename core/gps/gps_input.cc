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
// A fix that is 20 deviations out, and no jump, shows that the estimate has lost its way.
constexpr double kLostRatio = 25;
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
                   world::Anchor& anchor, integrity::Integrity& integrity, health::Monitor& monitor,
                   Output& output)
    : config_(config.gps),
      articulation_(mounts),
      anchor_(anchor),
      history_(FromSeconds(config.estimator.history)),
      independent_lidar_(config.lidar.mode == LidarMode::kIndependent),
      integrity_(integrity),
      monitor_(monitor),
      output_(output),
      fixes_(Sensor::kGps, kCapacity, monitor),
      antenna_(config) {
  if (config_.origin) earth_.emplace(*config_.origin);
}

bool GpsInput::Screen(const GpsFix& fix) {
  if (fix.has_fix && IsPlace(fix.position)) return true;
  monitor_.Reject(Sensor::kGps, health::Kind::kNoFix,
                  "the receiver has no fix, so its position was ignored.");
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
  const double moved = staleness_.MovedSinceNew(
      fix.position.latitude_deg + std::numbers::pi * fix.position.longitude_deg, reckoned);
  // An IMU alone creeps.
  if (!has_odometry_ && moved < kStaleM) staleness_.Excuse(reckoned);
  if (moved < kStaleM || !(has_odometry_ || aligned_)) return false;
  monitor_.Drop(Sensor::kGps, health::Kind::kFrozen,
                moved < kFrozenM ? ""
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
  monitor_.Note(Sensor::kGps,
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
                       const model::Reckoning& /*reckoning*/, model::Step& step) {
  // Before their first measurement has been fused, that they are heard must do.
  const auto gives_track = [&](Sensor source) {
    return integrity_.Holds(source) || (monitor_.IsHeard(source) && !integrity_.Excludes(source));
  };
  has_odometry_ = integrity_.Holds(Sensor::kLegs) || integrity_.Holds(Sensor::kPose) ||
                  gives_track(Sensor::kOdometry) || std::ranges::any_of(kLidars, gives_track);
  if (anchor_.tied() || has_odometry_) {
    bank_.reset();
    recent_steps_.clear();
  } else if (bank_) {
    bank_->Advance(step, history_);
  } else {
    recent_steps_.push_back(step);
    while (recent_steps_.front().stamp() < step.stamp() - history_) recent_steps_.pop_front();
  }
}

void GpsInput::Fuse(model::Estimator& estimator, const model::Reckoning& reckoning) {
  const uint64_t used_before = monitor_.counts(Sensor::kGps).used;
  while (fixes_.Due(estimator.Newest().state.stamp - antenna_.offset())) {
    GpsFix raw = fixes_.Pop();
    raw.stamp += antenna_.offset();
    const std::optional<model::Belief> belief = estimator.At(raw.stamp);
    if (!belief) {
      monitor_.Drop(
          Sensor::kGps, health::Kind::kLate,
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
      // Independent odometry lags and slips in turns, which would pass for a lever arm or a delay.
      const bool trouble = integrity_.InTrouble(fix.stamp, reckoning) ||
                           (independent_lidar_ && integrity_.Holds(Sensor::kLidar));
      fix.extrinsics = antenna_.ExtrinsicsAt(fix.stamp, belief->state, reckoning, trouble);
      if (FuseAligned(fix, *belief, estimator, reckoning))
        antenna_.Follow(estimator.Newest(), monitor_);
    } else if (has_odometry_ || anchor_.tied()) {
      AlignByTrack(fix, *belief, estimator);
    } else {
      AlignByBank(fix, *belief, estimator);
    }
    if (!aligned_)
      monitor_.Note(Sensor::kGps, "the heading is not known yet; it takes some motion.");
  }
  if (monitor_.counts(Sensor::kGps).used == used_before) return;
  // Until it is aligned, only a bank of headings fuses fixes.
  if (aligned_ || bank_) integrity_.Use(Sensor::kGps);
  if (aligned_) integrity_.Settle();
}

void GpsInput::Retract(model::Step& step) const {
  for (model::AidingMeasurement& aid : step.aids) {
    if (std::holds_alternative<model::PositionFix>(aid.model)) aid.Retract();
  }
}

void GpsInput::AlignByTrack(const model::PositionFix& fix, const model::Belief& belief,
                            model::Estimator& estimator) {
  monitor_.Use(Sensor::kGps);
  jumps_.Follow(track_fit_.JumpTo(AntennaAt(fix, belief), fix));
  const auto heading = track_fit_.Add(AntennaAt(fix, belief), fix, error_.noise_share());
  if (!heading) return;
  Vector3 doubt = fix.std.cwiseProduct(Vector3(heading->pivot_share, heading->pivot_share, 3));
  if (std::isinf(doubt.z())) doubt.z() = origin_lacks_altitude_ ? 0 : kUnmeasuredHeightStdM;
  const world::Alignment alignment = {heading->new_from_own, heading->yaw_std, doubt,
                                      heading->pivot};
  const bool contradicts = anchor_.tied() && !world::Agrees(alignment, {}, belief);
  monitor_.OpenWhile(contradicts, Sensor::kGps, health::Kind::kFrame,
                     "the absolute poses have set `world`, and it is not east-north-up about "
                     "gps.origin, so the fixes are not used. Give the poses in that frame.");
  if (contradicts) return;
  if (!anchor_.tied()) {
    anchor_.ChangeFrame({alignment.new_from_own}, model::Link::kInflated,
                        world::Aligned(belief, alignment), estimator);
  }
  error_.Reset();
  Insert(error_.Split(fix), 1, estimator);
  SetAligned(true);
}

void GpsInput::AlignByBank(const model::PositionFix& stated, const model::Belief& belief,
                           model::Estimator& estimator) {
  track_fit_.Clear();
  if (!bank_) error_.Reset();
  const model::PositionFix fix = error_.Split(stated);
  const double test_ratio = bank_ ? bank_->Test(fix) / model::ChiSquareLimit(3) : 0;
  const Action action = Judge(fix, belief, test_ratio);
  if (action == Action::kReject) return;

  const bool starts = !bank_ || action == Action::kRelock;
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
  anchor_.ChangeFrame({{turn, starts ? shift : Vector3::Zero()}, !starts}, model::Link::kBroken,
                      best, estimator);
  SetAligned(bank_->Converged());
}

void GpsInput::Witness(const model::PositionFix& fix, const model::Belief& belief,
                       const model::Reckoning& reckoning) {
  const Pose reckoned = reckoning.predicted.At(fix.stamp);
  const Witnessed now = {fix.stamp, fix.position, reckoned * fix.lever_arm};
  const std::optional<Witnessed> last = std::exchange(last_fix_, now);
  if (!last || now.stamp - last->stamp > integrity::kSources[Sensor::kGps].holds) return;
  const Matrix3 world_from_track =
      belief.state.LocalPoseAt(fix.stamp).rotation * reckoned.rotation.transpose();
  const Vector3 predicted = world_from_track * (now.reckoned - last->reckoned);
  integrity::Miss miss = {now.position - last->position - predicted};
  miss.walk.diagonal() = fix.wander->fresh;
  // A height that is poorer than the rest, or not measured, is taken to be new at every fix.
  miss.walk(2, 2) += std::min(Square(fix.std.z()), 1e4);
  // Fixes are in the Earth's frame and the others in the estimate's, and a fix may be late.
  const double heading_std =
      std::sqrt(std::abs(belief.error.Block(model::kRotation, model::kRotation)(2, 2)));
  miss.drift = heading_std * predicted.norm();
  miss.jitter =
      std::hypot(fix.std.head<2>().maxCoeff(), antenna_.Doubt(belief.state.velocity().norm()));
  integrity_.Add(Sensor::kGps, {last->stamp, now.stamp, integrity::Miss::Unseen(), miss});
}

bool GpsInput::FuseAligned(const model::PositionFix& stated, model::Belief belief,
                           model::Estimator& estimator, const model::Reckoning& reckoning) {
  const model::PositionFix fix = error_.Split(stated);
  const double test_ratio = belief.Test({fix}).chi2 / model::ChiSquareLimit(3);
  const Vector3 miss = fix.position - AntennaAt(fix, belief);
  const Action action = Judge(fix, belief, test_ratio);
  if (action == Action::kRelock ||
      (action == Action::kReject && !integrity_.Excludes(Sensor::kGps))) {
    last_fix_.reset();
  } else {
    Witness(fix, belief, reckoning);
  }
  // Fixes that pull away from odometry bit by bit show that it drifts more than it claims.
  if (action == Action::kGiveWay && has_odometry_) integrity_.cover().AddNoise(miss);
  if (action <= Action::kGiveWay) Insert(fix, model::RobustWeight(test_ratio), estimator);
  if (action != Action::kRelock) return action != Action::kReject;

  monitor_.Report(
      Sensor::kGps, health::Kind::kJump,
      "the fixes kept disagreeing with the estimate, so the estimate was moved to them.",
      has_odometry_ ? health::Spoils::kWorld : health::Spoils::kAllButTilt);
  // A wrong heading or velocity may be what led it astray.
  constexpr double kYawStd = 0.3;
  belief.InflatePoseCovariance(kYawStd,
                               10 * miss.norm() * Vector3(1, 1, std::isinf(fix.std.z()) ? 0 : 1));
  if (!has_odometry_)
    belief.error.AddNoise<3>(model::kVelocity, Square(miss.norm() / 5) * Matrix3::Identity());
  estimator.Restart(belief, model::Link::kInflated);
  Insert(fix, 1, estimator);
  return true;
}

GpsInput::Action GpsInput::Judge(const model::PositionFix& fix, const model::Belief& belief,
                                 double test_ratio) {
  using Gate = integrity::Integrity::Gate;
  const Vector3 miss = fix.position - AntennaAt(fix, belief);
  Action action = Action::kReject;
  if (!integrity_.Excludes(Sensor::kGps)) {
    const Gate gate = integrity_.Test(Sensor::kGps, fix.stamp, test_ratio);
    // An IMU alone cannot bridge the wait, so then only a far jump is waited out.
    const bool jumped = gate == Gate::kJump && (has_odometry_ || test_ratio > kLostRatio);
    const Jumps::Verdict verdict = jumps_.Judge(fix.stamp, miss, jumped);
    action = verdict == Jumps::Verdict::kWait     ? Action::kReject
             : verdict == Jumps::Verdict::kFollow ? Action::kRelock
             : gate != Gate::kGiveWay             ? Action::kFuse
             : test_ratio > kLostRatio            ? Action::kRelock
                                                  : Action::kGiveWay;
  }
  if (aligned_ || bank_)
    output_.innovations.push_back({fix.stamp + belief.state.stamping.shift, Sensor::kGps,
                                   miss.norm(), test_ratio, action != Action::kReject});
  if (action != Action::kReject) {
    monitor_.Use(Sensor::kGps);
  } else {
    monitor_.Reject(Sensor::kGps, health::Kind::kJump,
                    integrity_.Excludes(Sensor::kGps)
                        ? ""
                        : "fixes jumped much further than the accuracy that they claim, and were "
                          "rejected. Multipath does this near walls.");
  }
  return action;
}

void GpsInput::Describe(const model::Reckoning& /*reckoning*/, Estimate& estimate) const {
  estimate.earth_aligned = aligned_;
  if (bank_ && !aligned_) {
    // The likeliest heading may be any, and the body anywhere around the antenna.
    estimate.pose_covariance.diagonal().head<2>().array() +=
        antenna_.position().head<2>().squaredNorm();
    estimate.pose_covariance(5, 5) += 1;
  }
  if (estimate.frame > 0) estimate.pose_covariance.topLeftCorner<3, 3>() += jumps_.Covariance();
  if (aligned_ || bank_) estimate.geodetic = earth_->ToGeodetic(estimate.world_from_body.position);
}

void GpsInput::Reset(bool clock) {
  SetAligned(false);
  used_any_ = false;
  track_fit_.Clear();
  bank_.reset();
  recent_steps_.clear();
  jumps_.StopWaiting();
  last_fix_.reset();
  error_.Reset();
  if (clock) fixes_.Clear();
}

}  // namespace surefoot::gps
