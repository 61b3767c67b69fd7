#pragma once

#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/measurements.h"
#include "core/robot/robot.h"

namespace surefoot {

// Applies the configured units, mounting, signs, swaps and time offsets. Nothing else in the
// pipeline ever changes a measurement.
class Calibration {
 public:
  static absl::StatusOr<Calibration> Create(const Config& config, const Robot& robot);

  // The stamp must be within kMaxStamp.
  void Apply(ImuSample& sample) const;
  void Apply(JointSample& sample) const;
  void Apply(FeetSample& sample) const { sample.stamp += legs_offset_; }
  void Apply(ContactSample& sample) const;
  void Apply(ForceSample& sample) const;
  void Apply(GpsFix& fix) const { fix.stamp += gps_offset_; }
  void Apply(Scan& scan) const { scan.stamp += lidar_offset_; }

 private:
  using Swaps = std::vector<std::pair<size_t, size_t>>;

  Matrix3 gyro_ = Matrix3::Identity();
  Matrix3 accelerometer_ = Matrix3::Identity();
  std::vector<double> position_scale_;
  std::vector<double> velocity_scale_;
  Swaps joint_swaps_;
  Swaps contact_swaps_;
  Stamp legs_offset_{};
  Stamp lidar_offset_{};
  Stamp gps_offset_{};
};

}  // namespace surefoot
