#include "core/pipeline/pipeline.h"

#include "core/base/status.h"
#include "core/pipeline/sensor_fusion.h"

namespace surefoot {

absl::StatusOr<std::unique_ptr<Pipeline>> Pipeline::Create(const Config& given, Options options) {
  Config config = given;
  SUREFOOT_RETURN_IF_ERROR(Validate(config));
  SUREFOOT_ASSIGN_OR_RETURN(Robot robot, Robot::WithMounts(config));
  if (config.contact.source == ContactSource::kTorques && !robot.has_inertias) {
    return BadInput(
        "contact.source: torques need a URDF whose legs have inertias. Add <inertial> "
        "elements, or use contact flags or foot forces.");
  }
  SUREFOOT_ASSIGN_OR_RETURN(LegCalibration calibration, LegCalibration::Create(config, robot));
  return std::make_unique<SensorFusion>(std::move(config), std::move(robot), std::move(calibration),
                                        std::move(options));
}

absl::StatusOr<std::unique_ptr<Pipeline>> Pipeline::Restore(const Config& config, Options options,
                                                            const std::string& saved) {
  SUREFOOT_ASSIGN_OR_RETURN(std::unique_ptr<Pipeline> pipeline, Create(config, std::move(options)));
  SUREFOOT_RETURN_IF_ERROR(static_cast<SensorFusion&>(*pipeline).Load(saved));
  return pipeline;
}

size_t SensorFusion::HeldBytes() const {
  // A step, with its share of the beliefs that are kept.
  constexpr size_t kStepBytes = 2000;
  return kStepBytes * navigator_.steps() + sensors_.lidar.HeldBytes() +
         (map() != nullptr ? map()->bytes() : 0);
}

Summary SensorFusion::summary() const {
  Summary summary = monitor_.summary();
  summary.estimator_us_per_step = 1e6 * navigator_.seconds_per_step();
  summary.icp_ms_per_scan = 1e3 * sensors_.lidar.seconds_per_scan();
  sensors_.Describe(summary.calibration);
  summary.map = map_.summary();
  return summary;
}

}  // namespace surefoot
