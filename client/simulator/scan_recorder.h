#pragma once

#include <filesystem>
#include <vector>

#include "client/simulator/lidar.h"
#include "client/simulator/physics.h"

namespace surefoot::sim {

// Writes the scans of one LiDAR into a folder.
class ScanRecorder {
 public:
  // `index` counts the robot's LiDARs from 0. They have their own noise, and are out of step.
  ScanRecorder(const SimulationOptions& options, const World& world, size_t index,
               std::filesystem::path folder);

  const Lidar::Model& model() const { return lidar_.model(); }

  // Takes the IMU's poses before and after the physics step that ends at `steps`.
  absl::Status Record(int64_t steps, const Truth& before, const Truth& after);

 private:
  Lidar lidar_;
  int64_t first_step_;
  std::filesystem::path folder_;
  std::vector<float> scan_;
};

}  // namespace surefoot::sim
