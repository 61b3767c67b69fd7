#include "client/calibrate/walk.h"

#include "core/base/sections.h"
#include "core/base/status.h"
#include "core/lidar/downsample.h"
#include "core/pipeline/pipeline.h"
#include "core/timing/timed.h"
#include "proto/kinds.h"
#include "server/convert/measurements.h"

namespace surefoot::calibrate {
namespace {

// Finer than the odometry's own thinning.
constexpr float kCellsInMedianRange = 60;

void Thin(const LidarConfig& config, Scan& scan) {
  lidar::CleanScan(config, scan);
  if (scan.points.empty()) return;
  std::vector<ScanPoint> thinned;
  lidar::Downsampler().Centroids(
      scan.points, std::clamp(lidar::MedianRange(scan.points) / kCellsInMedianRange, 0.02F, 0.4F),
      thinned);
  thinned.shrink_to_fit();
  scan.points = std::move(thinned);
}

}  // namespace

absl::StatusOr<Walk> Walk::Load(logs::Log& log, const Config& config, const Progress& progress) {
  SUREFOOT_ASSIGN_OR_RETURN(const auto pipeline, Pipeline::Create(config, {}));
  convert::MeasurementDecoder decoder(pipeline->joint_names(), log.config);
  Walk walk;
  for (v1::Measurement message;;) {
    SUREFOOT_ASSIGN_OR_RETURN(const bool more, log.measurements->Next(message));
    if (!more) return walk;
    if (!progress(log.measurements->progress())) return absl::CancelledError("interrupted.");
    if (proto::IsCommand(message.kind_case()) || message.has_pose()) continue;
    SUREFOOT_ASSIGN_OR_RETURN(Measurement measurement, decoder.Decode(message));
    walk.Add(std::move(measurement), config);
  }
}

void Walk::Add(Measurement measurement, const Config& config) {
  const Stamp stamp = timing::StampIn(measurement);
  std::vector<Measurement>& stream = streams[timing::OwnerOf(measurement)];
  if (stamp > kMaxStamp || stamp < -kMaxStamp) return;
  const double seconds =
      stream.empty() ? 0 : Seconds(stamp) - Seconds(timing::StampIn(stream.front()));
  if (std::abs(seconds) > kLongestWalkS) return;
  if (auto* scan = std::get_if<Scan>(&measurement))
    Thin(base::LidarConfigOf(config, timing::OwnerOf(measurement)), *scan);
  stream.push_back(std::move(measurement));
}

}  // namespace surefoot::calibrate
