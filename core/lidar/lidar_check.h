#pragma once

#include <vector>

#include "core/config.h"
#include "core/health/monitor.h"
#include "core/lidar/motion_history.h"
#include "core/model/sensor_input.h"

namespace surefoot {

// Holds the LiDAR against the gyro and the legs.
//
// The gyro outvotes it on how the body turns. A LiDAR that disagrees there is a suspect, and the
// cause is looked for: another mounting, or another clock. One that agrees there outvotes the legs
// on how the body moves, since it does not need the ground to hold still.
class LidarCheck {
 public:
  LidarCheck(const LidarConfig& config, Monitor& monitor) : config_(config), monitor_(monitor) {}

  // Must see each step.
  void Follow(const Reckoning& reckoning, Stamp now);

  struct Sighting {
    StampedPose in_map;
    bool starts_map = false;
    // Whether the scan follows the body's rocking: it was deskewed by the gyro, or it is known not
    // to have been, over `blur_s`.
    bool sharp = false;
    double blur_s = 0;
    Matrix3 free_shifts = Matrix3::Zero();
  };
  void Add(const Sighting& sighting, Reckoning& reckoning);

  // The timing stage has added this to its stamps, because they were on another clock.
  void Lend(Stamp offset);

  bool suspect() const { return suspect_; }

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(history_, last_, motions_, sharp_, suspect_, confirmed_, lent_s_, judged_at_,
            judgements_, fresh_, advised_s_, revisions_, riding_);
  }

 private:
  std::span<const SeenMotion> Newest(size_t count) const;
  bool TurnsDisagree(size_t count) const;
  void WatchGround(Reckoning& reckoning);
  void Judge();
  bool JudgeClock();
  bool JudgeMounting();
  void Advise(double offset_s, double slide);

  const LidarConfig& config_;
  Monitor& monitor_;
  MotionHistory history_;
  std::optional<StampedPose> last_;
  std::vector<SeenMotion> motions_;
  bool sharp_ = false;
  bool suspect_ = false;
  bool confirmed_ = false;  // Whether it has ever been seen beside the IMU.
  double lent_s_ = 0;
  std::optional<Stamp> judged_at_;
  int judgements_ = 0;  // Since it became a suspect.
  size_t fresh_ = 0;    // Motions since then, or since it was cleared.
  std::optional<double> advised_s_;
  int revisions_ = 0;
  int riding_ = 0;  // Scans in a row that showed the ground moving.
};

}  // namespace surefoot
