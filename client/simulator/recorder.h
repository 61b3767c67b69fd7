#pragma once

#include <GeographicLib/LocalCartesian.hpp>
#include <deque>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>
#include <span>

#include "client/simulator/physics.h"
#include "client/simulator/scan_recorder.h"
#include "client/simulator/simulate.h"

namespace surefoot::sim {

// Senses the robot as imperfect sensors would, and writes the log folder. docs/simulator.md lists
// their errors.
class Recorder {
 public:
  Recorder(const SimulationOptions& options, const World& world, const Variation& variation,
           std::filesystem::path folder, const Truth& start);

  // Takes the state after each physics step, and what acted during it.
  absl::Status Record(Truth truth, const Forces& forces);

  absl::Status Close();

 private:
  void WriteHeaders(const Lidar::Model& lidar, bool gps);
  void Row(const std::string& file, std::span<const double> values, int decimals);
  void RecordImu(const Truth& truth);
  void RecordLegs(const Truth& truth, const Forces& forces);
  void RecordTruth(const Truth& truth);
  void RecordGps(const Truth& truth);

  std::filesystem::path folder_;
  Variation variation_;
  Eigen::Quaterniond trunk_from_imu_;
  std::map<std::string, std::ofstream> files_;
  int64_t steps_ = 0;
  Truth last_step_;  // Orientations are the IMU's.
  Truth last_sample_;

  Random random_;
  Vec3 gyro_bias_;
  Vec3 accelerometer_bias_;
  JointVector encoder_offset_;
  std::array<double, kLegs> force_offset_{};
  std::optional<Random> gps_random_;
  GeographicLib::LocalCartesian earth_;
  std::deque<ScanRecorder> lidars_;
};

}  // namespace surefoot::sim
