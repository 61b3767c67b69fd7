#pragma once

#include <array>
#include <optional>

#include "absl/container/inlined_vector.h"
#include "core/health/monitor.h"
#include "core/imu/imu_check.h"
#include "core/measurements.h"
#include "core/model/motion.h"

namespace surefoot {

// Applies the configured units and mounting, screens IMU samples and turns them into motions.
class ImuInput {
 public:
  ImuInput(const ImuConfig& config, Monitor& monitor)
      : config_(config), monitor_(monitor), check_(config, monitor) {}

  // The samples that may now be used, in order. A stamp far from the last is held back until the
  // next ones show whether the clock really jumped.
  struct Admitted {
    absl::InlinedVector<ImuSample, 2> samples;
    bool clock_jumped = false;
  };
  Admitted Admit(ImuSample sample);

  // Returns false, and counts the sample as dropped, if the estimator is already past it.
  bool Use(const ImuSample& sample, std::optional<Stamp> now);

  // The motion from `from` up to an admitted sample.
  Motion MotionTo(const ImuSample& sample, Stamp from);

  // The motion of a body about which nothing is measured.
  Motion Coast(Stamp to) const;

  template <typename Archive>
  void Serialize(Archive& archive) {
    archive(check_, last_admitted_, held_, previous_, gyro_roughness_, accelerometer_roughness_);
  }
  void HandOver(Fields fields) {
    fields("last", last_admitted_);
    fields("held", held_);
  }

 private:
  ImuConfig config_;
  Monitor& monitor_;
  ImuCheck check_;
  std::optional<Stamp> last_admitted_;
  absl::InlinedVector<ImuSample, 2> held_;
  std::array<std::optional<ImuSample>, 2> previous_;  // The newer first.
  double gyro_roughness_ = 0;
  double accelerometer_roughness_ = 0;
};

}  // namespace surefoot
