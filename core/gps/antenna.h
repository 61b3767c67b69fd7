#pragma once

#include "core/base/archive.h"
#include "core/health/monitor.h"
#include "core/model/lever_arm.h"
#include "core/model/sensor_input.h"

namespace surefoot::gps {

// Where the antenna is and how late its fixes are, as calibrated so far.
class Antenna {
 public:
  explicit Antenna(const Config& config);

  Vector3 position() const { return config_.position + translation_.change(); }

  // To be added to the fixes' stamps, beside the configured offset.
  Stamp offset() const { return FromSeconds(clock_.change().x()); }

  // How far a fix may be out, at this speed, because neither is known exactly.
  double Doubt(double speed) const {
    return std::hypot(translation_.Doubt().head<2>().maxCoeff(), speed * clock_.Doubt().x());
  }

  // For a fix that has been given both, and whose step ends in `state`. See
  // OnlineCalibration::Guard.
  model::Extrinsics ExtrinsicsAt(Stamp stamp, const model::State& state,
                                 const model::Reckoning& reckoning, bool trouble);

  // After such a fix has been fused.
  void Follow(const model::Belief& belief, health::Monitor& monitor);

  void Describe(Calibration& calibration) const;

  void Serialize(base::Archive archive) {
    archive.Lasting("shift", translation_);
    archive.Lasting("clock", clock_);
    archive.Lasting("first_velocity", first_velocity_);
  }

 private:
  GpsConfig config_;
  model::LeverArm translation_;
  model::OnlineCalibration clock_;
  std::optional<Vector3> first_velocity_;
};

}  // namespace surefoot::gps
