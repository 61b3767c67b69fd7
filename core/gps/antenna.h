#pragma once

#include "core/health/monitor.h"
#include "core/model/lever_arm.h"
#include "core/model/sensor_input.h"

namespace surefoot {

// Where the antenna is and how late its fixes are, as refined so far.
class Antenna {
 public:
  explicit Antenna(const Config& config);

  Vector3 position() const { return config_.position + shift_.change(); }

  // To be added to the fixes' stamps, beside the configured offset.
  Stamp offset() const { return FromSeconds(clock_.change().x()); }

  // For a fix that has been given both, and whose step ends in `state`. See Refinement::Guard.
  Mounting MountingAt(Stamp stamp, const State& state, const Reckoning& reckoning, bool trouble);

  // After such a fix has been fused.
  void Follow(const Belief& belief, Monitor& monitor);

  void Describe(Calibration& calibration) const;

  void HandOver(Fields fields) {
    fields("shift", shift_);
    fields("clock", clock_);
    fields("first_velocity", first_velocity_);
  }

 private:
  GpsConfig config_;
  bool independent_lidar_;
  LeverArm shift_;
  Refinement clock_;
  std::optional<Vector3> first_velocity_;
};

}  // namespace surefoot
