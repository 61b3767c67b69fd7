#include "core/checkpoint/checkpoint.h"

#include <bit>
#include <sstream>

#include "core/checkpoint/containers.h"
#include "core/checkpoint/plain_types.h"
#include "core/evaluation/running_score.h"
#include "core/lidar/aided_odometry.h"
#include "core/lidar/independent_odometry.h"
#include "core/pipeline/sensor_fusion.h"
#include "core/smoother/smoother.h"
#include "core/status.h"

namespace surefoot {
namespace {

static_assert(std::endian::native == std::endian::little && sizeof(size_t) == 8,
              "checkpoints hold numbers as they are in memory");

constexpr uint32_t kVersion = 1;

template <typename T>
std::string Write(const T& value) {
  std::ostringstream bytes;
  cereal::BinaryOutputArchive archive(bytes);
  archive(kVersion, value);
  return std::move(bytes).str();
}

template <typename T>
absl::Status Read(const std::string& saved, T& value) try {
  std::istringstream bytes(saved);
  cereal::BinaryInputArchive archive(bytes);
  uint32_t version = 0;
  archive(version);
  if (version != kVersion) {
    return absl::DataLossError(absl::StrCat("its state has version ", version,
                                            ", and this release reads up to ", kVersion));
  }
  archive(value);
  return bytes.peek() == EOF ? absl::OkStatus() : absl::DataLossError("its state is too long");
} catch (const std::exception& error) {
  return absl::DataLossError(absl::StrCat("its state cannot be read (", error.what(), ")"));
}

// If `pointer` is a Derived, or was one when it was saved, serialises that.
template <typename Derived, typename Archive, typename Pointer, typename... Arguments>
void SerializeAs(Archive& archive, Pointer& pointer, const Arguments&... arguments) {
  bool is = dynamic_cast<Derived*>(pointer.get()) != nullptr;
  archive(is);
  if (!is) return;
  if constexpr (Archive::is_loading::value) pointer = std::make_unique<Derived>(arguments...);
  archive(static_cast<Derived&>(*pointer));
}

template <typename Archive>
void SerializeOdometry(Archive& archive, const LidarConfig& config,
                       std::shared_ptr<LidarOdometry>& odometry) {
  SerializeAs<AidedOdometry>(archive, odometry, config);
  SerializeAs<IndependentOdometry>(archive, odometry, config);
}

template <typename Archive>
void SerializeJob(Archive& archive, const LidarConfig& config,
                  const std::shared_ptr<LidarOdometry>& current, std::optional<ScanWork>& job) {
  bool waits = job.has_value();
  bool on_current_map = job && job->odometry == current;
  archive(waits, on_current_map);
  if (!waits) return;
  if (!job) job = ScanWork{on_current_map ? current : nullptr};
  archive(job->scan, job->sweep, job->prior);
  if (!on_current_map) SerializeOdometry(archive, config, job->odometry);
}

}  // namespace

template <typename Archive>
void SensorFusion::Serialize(Archive& archive) {
  archive(output_, monitor_, clocks_, imu_, legs_, lidar_, gps_);
  SerializeOdometry(archive, config_.lidar, lidar_.odometry());
  SerializeJob(archive, config_.lidar, lidar_.odometry(), job_);
  SerializeAs<Filter>(archive, estimator_, Belief(), history_);
  SerializeAs<Smoother>(archive, estimator_, Belief(), config_.estimator, config_.legs);
  archive(step_, track_, leg_track_, odom_, world_from_body_, frame_, walked_m_, leg_innovation_m_,
          specific_force_, published_, had_imu_, coasting_, unpublished_, finishing_, finished_,
          step_meter_.total, step_meter_.count, scan_meter_.total, scan_meter_.count);
}

std::string SensorFusion::Save() const { return Write(*this); }
absl::Status SensorFusion::Load(const std::string& saved) { return Read(saved, *this); }

std::string Pack(const Output& output) { return Write(output); }
std::string Pack(const RunningScore& score) { return Write(score); }
absl::Status Unpack(const std::string& bytes, Output& output) { return Read(bytes, output); }
absl::Status Unpack(const std::string& bytes, RunningScore& score) { return Read(bytes, score); }

}  // namespace surefoot
