#pragma once

#include <vector>

#include "core/base/archive.h"
#include "core/base/calibrated.h"
#include "core/health/monitor.h"
#include "core/lidar/motion_history.h"
#include "core/model/sensor_input.h"

namespace surefoot::lidar {

// Holds the LiDAR against the gyro and the legs.
//
// The gyro outvotes it on how the body turns. A LiDAR that disagrees there is a suspect, and the
// cause is looked for: another mounting, or another clock, whose offset is then applied. One that
// agrees there outvotes the legs on how the body moves, since it does not need the ground to hold
// still.
class LidarCheck {
 public:
  LidarCheck(const Config& config, health::Monitor& monitor)
      : config_(config.lidar),
        history_s_(config.estimator.history),
        fixed_(base::IsFixed(config, Calibrated::kLidarTimeOffset)),
        monitor_(monitor) {}

  // Must see each step.
  void Follow(const model::Reckoning& reckoning, Stamp now);

  struct PoseObservation {
    StampedPose in_map;  // Its stamp has offset() in it.
    bool starts_map = false;
    bool deskewed = false;  // By the gyro. Only then does it follow the body's rocking.
    double sweep_s = 0;
    Matrix3 degenerate_translations = Matrix3::Zero();
  };
  void Add(const PoseObservation& observation, model::Reckoning& reckoning);

  // The timing stage has added this to its stamps, because they were on another clock. Returns
  // whether that is new.
  bool Lend(Stamp offset);

  // To be added to its stamps.
  Stamp offset() const { return FromSeconds(offset_s_); }

  double whole_offset_s() const { return lent_s_ + offset_s_; }

  // The estimator has refined the offset by this much, or has `held` it. With `news` it is worth
  // telling.
  void Refine(double by_s, bool held, bool news);

  enum class Standing : uint8_t {
    kGood,
    kDoubted,  // Its turns have begun to miss; a few more scans may show a small offset.
    kSuspect,
  };
  Standing standing() const { return standing_; }

  // Whether the last scan, or its stamp, is in doubt, so that others should do without it.
  bool in_doubt() const { return standing_ != Standing::kGood || tries_ > 0; }
  bool trying() const { return tries_ > 0; }
  bool turn_missed() const;

  // How far it may have led the estimate astray in the last seconds, in metres.
  double Astray() const;

  void Serialize(base::Archive archive) {
    archive.Lasting("offset_s", offset_s_);
    archive.Transient(history_, last_, motions_, sharp_, refined_, standing_, confirmed_, lent_s_,
                      judged_at_, judgements_, fresh_, found_, advised_s_, revisions_, riding_,
                      tries_, offset_before_s_, misfit_before_, failures_);
  }

 private:
  std::span<const SeenMotion> Newest(size_t count) const;
  bool TurnsDisagree(size_t count) const;
  // Zero unless the last scans clearly show one.
  double GroundSpeed(size_t count, double strictness) const;
  void WatchGround(model::Reckoning& reckoning);
  void Become(Standing standing);
  void Judge();
  bool JudgeStride(double offset_s);
  bool JudgeNearOffset();
  void JudgeSuspect();
  bool JudgeExtrinsics();
  void Advise(double offset_s);

  const LidarConfig& config_;
  double history_s_;
  bool fixed_;  // An offset is then only named.
  health::Monitor& monitor_;
  MotionHistory history_;
  std::optional<StampedPose> last_;
  std::vector<SeenMotion> motions_;  // Their stamps are without offset().
  bool sharp_ = false;
  bool refined_ = false;
  Standing standing_ = Standing::kGood;
  double offset_s_ = 0;
  // A wrong offset spoils the deskewing, and so hides most of itself. It is closed in on by trying,
  // and kept only once the scans fit clearly better.
  int tries_ = 0;
  double offset_before_s_ = 0;
  double misfit_before_ = 0;
  int failures_ = 0;
  std::vector<Eigen::Vector2d> found_;  // The last offsets, and when each was found.
  bool confirmed_ = false;              // Whether it has ever been seen beside the IMU.
  double lent_s_ = 0;
  std::optional<Stamp> judged_at_;
  int judgements_ = 0;  // In this standing.
  size_t fresh_ = 0;    // Motions in this standing, and with this offset.
  std::optional<double> advised_s_;
  int revisions_ = 0;
  int riding_ = 0;  // Scans in a row that showed the ground moving.
};

}  // namespace surefoot::lidar
