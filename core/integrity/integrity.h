#pragma once

#include "core/health/monitor.h"
#include "core/integrity/cover.h"
#include "core/integrity/ride.h"
#include "core/integrity/vote.h"
#include "core/model/sensor_input.h"

namespace surefoot::integrity {

// A tilt whose deviation is larger, in rad, is of no use to a controller or to a test of the IMU.
inline constexpr double kMostTiltStd = 0.05;

// The life cycle of every source.
enum class Standing : uint8_t {
  kFusing,
  kInDoubt,   // It has just begun to disagree, and is fused until it is clear who is wrong.
  kExcluded,  // It is left out until it agrees again.
  kNeeded,    // It would be, but nothing else holds the IMU. The estimate is not valid.
};

// Decides which sources are fused, by one test of each innovation and one cross-check of relative
// motion. docs/method.md has the equations. Sources tell it what they saw, and ask what to do.
class Integrity {
 public:
  // If it is not `enabled`, every source is always fused.
  Integrity(bool enabled, health::Monitor& monitor) : enabled_(enabled), monitor_(monitor) {}
  bool enabled() const { return enabled_; }

  // The test of an innovation, whose `test_ratio` is its chi² over the 99.9% limit.
  enum class Gate : uint8_t {
    kFuse,     // With RobustWeight.
    kGiveWay,  // Likewise, but several have failed in a row, so the estimate is too sure of itself.
    kJump,
  };
  Gate Test(Sensor source, Stamp stamp, double test_ratio);

  // A source gives its evidence whether it is fused or not.
  void Add(Sensor source, const Evidence& evidence) { cross_check_.Add(source, evidence); }

  // The source has just been fused; for the IMU, a zero-velocity update has. With it alone, the
  // estimate's velocity may be out by `unseen_speed`, and no innovation would show that.
  void Use(Sensor source, double unseen_speed = 0);

  // The cause of its disagreement has been taken out, so it starts with a clean record.
  void Pardon(Sensor source);

  Standing standing(Sensor source) const { return sources_[source].standing; }
  bool Excludes(Sensor source) const { return standing(source) == Standing::kExcluded; }
  bool AllAgree() const { return verdict_.suspects.empty(); }
  // Whether the sources that are fused agree.
  bool FusedAgree() const;
  // Whether a fault may be acting at `stamp`. What it does would pass for a calibration.
  bool InTrouble(Stamp stamp, const model::Reckoning& reckoning) const;
  bool DisputesRotation(Sensor source) const { return sources_[source].about_rotation; }

  // Whether the source has lately been fused, and is not excluded.
  bool Holds(Sensor source) const;
  bool LidarHolds() const {
    return std::ranges::any_of(kLidars, [&](Sensor lidar) { return Holds(lidar); });
  }
  bool PosesHold() const { return LidarHolds() || Holds(Sensor::kOdometry); }
  // Whether a source that sees where the robot is in the world does.
  bool FixesHold() const { return Holds(Sensor::kGps) || Holds(Sensor::kPose); }
  bool Aided() const;

  Cover& cover() { return cover_; }
  // A fix or the user has placed the robot, which ends all that was in dispute.
  void Settle() {
    cover_.Settle();
    ride_ = {};
  }

  // Adds to the process noise of the next step.
  void Weigh(model::Step& step);

  // After each step. `measured` is what the IMU gave for it, if that was all of its motion. Returns
  // the sources that have just been excluded, whose last long window the caller must undo.
  Sources Follow(const model::Motion* measured, const model::Belief& belief);

  // The estimate has jumped or turned, so earlier evidence cannot be compared with later.
  void Restart();

  // That of a lift or a walkway, in the world. Zero if the ground stands.
  Vector3 ground_velocity() const { return ride_.velocity(); }

  // Of the velocity's error that the estimator cannot see, in the world.
  Matrix3 UnseenVelocityCovariance() const;

  void Serialize(base::Archive archive);

 private:
  struct Source {
    Standing standing = Standing::kFusing;
    Stamp since{};  // When it last fell into doubt.
    Stamp suspected_at = -kMaxStamp;
    bool about_rotation = false;
    Stamp used_at = -kMaxStamp;
    double unseen_speed = 0;
    Stamp tested_at = -kMaxStamp;
    int failures = 0;  // Of its last innovations that were fused.

    void Serialize(base::Archive archive);
  };

  bool ScansPull() const;
  Pairs ComparePairs() const;
  bool CanDoWithout(Sensor source) const;
  // Returns whether it has just been excluded.
  bool Judge(Sensor source);
  void Report(const Pairs& pairs);
  void CoverDisputes(const Pairs& pairs, const Verdict& before, double seconds);
  void FollowRide(const Pairs& pairs, double seconds);
  double UnseenSpeed() const;

  bool enabled_;
  health::Monitor& monitor_;
  Stamp now_{};
  Stamp voted_at_ = -kMaxStamp;
  PerSensor<Source> sources_;
  std::optional<InertialSolution::Interval> interval_;  // Since the last vote.
  CrossCheck cross_check_;
  Verdict verdict_;
  Cover cover_;
  Vector3 disputed_velocity_ = Vector3::Zero();
  Ride ride_;
};

}  // namespace surefoot::integrity
