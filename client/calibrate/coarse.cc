#include "client/calibrate/coarse.h"

#include "client/calibrate/preintegration.h"
#include "core/base/status.h"
#include "core/lidar/odometry.h"
#include "core/lie/so3.h"

namespace surefoot::calibrate {
namespace {

// How well a scan's own motion predicts the next, and how little is known of the first.
constexpr double kOwnTranslationStd = 0.08;
constexpr double kOwnRotationStd = 0.02;
constexpr double kFirstTranslationStd = 0.29;

// Over a shorter time the noise of fixes hides the distance between them.
constexpr Stamp kPointsApart = std::chrono::milliseconds(490);

using diagnosis::Change;
using diagnosis::ClockFit;

// Lays these turns on the gyro's. The sensor sees the mean over `blur`.
std::optional<ClockFit> FitToGyro(std::vector<Change> turns, const Preintegration& gyro, Stamp blur,
                                  const ClockFit& set) {
  const diagnosis::Series series = {std::move(turns),
                                    [&](Stamp stamp) { return gyro.Angle(stamp); }};
  return diagnosis::FindClock({&series, 1}, {gyro.begin(), gyro.end(), blur}, set,
                              diagnosis::Unknown::kOffsetAndRotation);
}

// The line between two feet that hold is fixed in the world, so in the body it turns backwards.
// That shows the body's turn across it.
std::vector<Change> RotationsOverFeet(const std::vector<Hold>& holds) {
  std::vector<Change> turns;
  for (size_t i = 0; i + 1 < holds.size(); ++i) {
    const auto& [a0, a1] = holds[i].ends;
    const auto& [b0, b1] = holds[i + 1].ends;
    if (a0.stamp != b0.stamp || (!turns.empty() && turns.back().from == a0.stamp)) continue;
    const Vector3 before = (a0.foot.position - b0.foot.position).normalized();
    turns.push_back(
        {a0.stamp, a1.stamp, (a1.foot.position - b1.foot.position).normalized().cross(before)});
  }
  return turns;
}

}  // namespace

absl::StatusOr<bool> PlaceLegs(const Walk& walk, const robot::Robot& robot, Config& config) {
  SUREFOOT_ASSIGN_OR_RETURN(const Pass alone, RunPass(walk, config, {false, true, false, false}));
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<Hold> holds, FindHolds(walk, config, robot, alone));
  const Preintegration preintegration(walk, config.imu);
  const std::optional<ClockFit> fit = FitToGyro(RotationsOverFeet(holds), preintegration, {}, {});
  if (!fit) return false;
  config.legs.time_offset += fit->offset_s;
  config.imu.rotation = fit->rotation.transpose() * config.imu.rotation;
  return true;
}

bool PlaceLidar(const Walk& walk, Config& config) {
  const auto odometry = lidar::LidarOdometry::Create(
      {.min_range = config.lidar.min_range, .max_range = config.lidar.max_range},
      LidarMode::kAided);
  std::vector<Change> turns;
  std::optional<StampedPose> last;
  std::optional<Vector3> step;
  Stamp blur{};
  for (const Measurement& measurement : walk.streams[Sensor::kLidar]) {
    Scan scan = std::get<Scan>(measurement);
    const lidar::Sweep sweep = lidar::CleanScan(config.lidar, scan);
    lidar::MotionPrior prior = {.position_std = step ? kOwnTranslationStd : kFirstTranslationStd,
                                .rotation_std = kOwnRotationStd};
    if (last)
      prior.map_from_body = {last->pose.rotation,
                             last->pose.position + step.value_or(Vector3::Zero())};
    const Registration seen = odometry->Add(scan, sweep, prior);
    if (!seen.rejection.empty() || (last && sweep.middle() <= last->stamp)) continue;
    if (last && !seen.starts_map) {
      turns.push_back({last->stamp, sweep.middle(),
                       lie::LogSo3(last->pose.rotation.transpose() * seen.map_from_body.rotation)});
      step = seen.map_from_body.position - last->pose.position;
    }
    last = {sweep.middle(), seen.map_from_body};
    blur = sweep.end - sweep.begin;
  }
  const Preintegration preintegration(walk, config.imu);
  Matrix3& rotation = config.lidar.body_from_lidar.rotation;
  const std::optional<ClockFit> fit =
      FitToGyro(turns, preintegration, blur, {config.lidar.time_offset, rotation});
  if (!fit) return false;
  config.lidar.time_offset = fit->offset_s;
  rotation = fit->rotation;
  return true;
}

std::optional<double> PlacePoints(std::span<const PoseObservation> observations, const Pass& pass) {
  std::vector<Change> shifts;
  const PoseObservation* last = observations.data();
  for (const PoseObservation& observation : observations) {
    if (observation.stamp - last->stamp < kPointsApart) continue;
    shifts.push_back(
        {last->stamp, observation.stamp, observation.pose.position - last->pose.position});
    last = &observation;
  }
  const diagnosis::Series series = {shifts,
                                    [&](Stamp stamp) { return pass.At(stamp).pose.position; }};
  const std::optional<ClockFit> fit = diagnosis::FindClock(
      {&series, 1},
      {.begin = pass.moments.front().stamp, .end = pass.moments.back().stamp, .drifts = true}, {},
      diagnosis::Unknown::kOffsetAndRotation);
  return fit ? std::optional(fit->offset_s) : std::nullopt;
}

}  // namespace surefoot::calibrate
