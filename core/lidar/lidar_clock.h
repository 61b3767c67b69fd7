#pragma once

#include "core/base/calibrated.h"
#include "core/base/sections.h"
#include "core/health/monitor.h"
#include "core/timing/clock_watch.h"

namespace surefoot::lidar {

// What is added to the LiDAR's stamps beside its setting, and the advice that follows from that.
// Diagnosis finds it roughly, and the estimator refines it.
class LidarClock {
 public:
  LidarClock(const Config& config, Sensor sensor, health::Monitor& monitor)
      : sensor_(sensor),
        key_(base::SectionOf(config, sensor) + ".time_offset"),
        set_s_(base::TimeOffsetOf(config, sensor)),
        history_s_(config.estimator.history),
        fixed_(base::IsFixed(config, key_)),
        monitor_(monitor) {}

  Stamp offset() const { return FromSeconds(offset_s_); }
  double offset_s() const { return offset_s_; }
  double whole_offset_s() const { return lent_s_ + offset_s_; }

  // Tells the timing stage what has been learnt, and takes what that adds to stamps that are on
  // another clock. Returns whether it has lent another offset. `sweep_end` is how long
  // after its stamp the last scan ended.
  bool Share(timing::ClockWatch& clocks, Stamp sweep_end);

  // Diagnosis has found this offset. Returns whether it is taken out; otherwise it is only named.
  bool Take(double offset_s);

  // A scan has been fused at `stamp`, and the estimator has refined the offset by `by_s`, to within
  // `std_s`. Advice is given once scans have `fitted` for a while.
  void Refine(Stamp stamp, double by_s, double std_s, bool fitted);

  void Serialize(base::Archive archive) {
    archive.Lasting("offset_s", offset_s_);
    archive.Transient(lent_s_, lag_s_, fitted_scans_, first_advice_, announced_s_, announcements_);
  }

 private:
  bool InReach(double offset_s) const;
  void Advise(double offset_s, const std::string& preface = "");

  Sensor sensor_;
  std::string key_;
  double set_s_;
  double history_s_;
  bool fixed_;
  health::Monitor& monitor_;
  double offset_s_ = 0;
  double lent_s_ = 0;
  double lag_s_ = 0;  // See ClockWatch::lag_s.
  int fitted_scans_ = 0;
  std::optional<Eigen::Vector2d> first_advice_;  // Its time and its offset, to show a slide.
  double announced_s_ = 0;
  int announcements_ = 0;
};

}  // namespace surefoot::lidar
