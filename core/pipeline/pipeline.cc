#include "core/pipeline/pipeline.h"

#include "core/base/status.h"
#include "core/pipeline/sensor_fusion.h"

namespace surefoot {

absl::StatusOr<std::unique_ptr<Pipeline>> Pipeline::Create(const Config& given, Options options) {
  Config config = given;
  SUREFOOT_RETURN_IF_ERROR(Validate(config));
  SUREFOOT_ASSIGN_OR_RETURN(robot::Robot robot, robot::Robot::WithExtrinsics(config));
  if (config.contact.source == ContactSource::kTorques && !robot.has_inertias) {
    return base::BadInput(
        "contact.source: torques need a URDF whose legs have inertias. Add <inertial> "
        "elements, or use contact flags or foot forces.");
  }
  SUREFOOT_ASSIGN_OR_RETURN(legs::LegCalibration calibration,
                            legs::LegCalibration::Create(config, robot));
  return std::make_unique<pipeline::SensorFusion>(std::move(config), std::move(robot),
                                                  std::move(calibration), std::move(options));
}

absl::StatusOr<std::unique_ptr<Pipeline>> Pipeline::Restore(const Config& config, Options options,
                                                            const std::string& saved) {
  SUREFOOT_ASSIGN_OR_RETURN(std::unique_ptr<Pipeline> pipeline, Create(config, std::move(options)));
  SUREFOOT_RETURN_IF_ERROR(static_cast<pipeline::SensorFusion&>(*pipeline).Load(saved));
  return pipeline;
}

}  // namespace surefoot
