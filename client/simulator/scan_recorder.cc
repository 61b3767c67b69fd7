#include "client/simulator/scan_recorder.h"

#include "client/logs/cloud_file.h"
#include "client/logs/numbers.h"
#include "core/base/status.h"

namespace surefoot::sim {
namespace {

constexpr int kStepsPerScan = 100;
constexpr int64_t kStepsBetweenLidars = 29;
constexpr uint64_t kSeedsBetweenLidars = 1'000'003;

}  // namespace

ScanRecorder::ScanRecorder(const SimulationOptions& options, const World& world, size_t index,
                           std::filesystem::path folder)
    : lidar_(world, options.seed + kSeedsBetweenLidars * index,
             index == 0 ? options.scanner : options.more_scanners[index - 1],
             options.range_noise_m),
      first_step_(kStepsBetweenLidars * static_cast<int64_t>(index)),
      folder_(std::move(folder)) {
  std::filesystem::create_directory(folder_);
}

absl::Status ScanRecorder::Record(int64_t steps, const Truth& before, const Truth& after) {
  if (steps <= first_step_) return absl::OkStatus();
  const Lidar::Model& model = lidar_.model();
  const auto step_of_scan = static_cast<int>((steps - first_step_ - 1) % kStepsPerScan);
  // A camera takes all its points at the scan's stamp.
  const int columns = model.sweeps        ? model.columns / kStepsPerScan
                      : step_of_scan == 0 ? model.columns
                                          : 0;
  lidar_.SetTime(static_cast<double>(steps) * kPhysicsStep);
  for (int i = 0; i < columns; ++i) {
    const double share = model.sweeps ? static_cast<double>(i) / columns : 0;
    const Eigen::Quaterniond orientation = before.orientation.slerp(share, after.orientation);
    const Vec3 imu = before.imu_position + share * (after.imu_position - before.imu_position);
    lidar_.Cast(step_of_scan * columns + i, imu + orientation * model.position,
                orientation * model.rotation, scan_);
  }
  if (step_of_scan + 1 < kStepsPerScan) return absl::OkStatus();
  std::string name;
  logs::AppendNumber(static_cast<double>(steps - kStepsPerScan) * kPhysicsStep, 3, name);
  SUREFOOT_RETURN_IF_ERROR(logs::WritePcd(folder_ / (name + ".pcd"), scan_, model.sweeps));
  scan_.clear();
  return absl::OkStatus();
}

}  // namespace surefoot::sim
