#include "client/calibrate/tracks.h"

#include "core/gps/local_frame.h"

namespace surefoot::calibrate {
namespace {

// Wide enough to say nothing, beside a first value from the coarse search or from a setting.
constexpr double kRotationStd = 0.3;
constexpr double kTranslationStdM = 0.5;
constexpr double kClockStdS = 0.1;

constexpr double kMapRotationDrift = 1e-4;
constexpr double kMapTranslationDrift = 0.002;

constexpr double kLeastFixStdM = 0.015;
constexpr double kUnknownFixStdM = 3;
constexpr double kPreciseFixStdM = 0.05;
// A receiver's error changes by as much as it states over about this long.
constexpr double kFixWanderS = 30;

constexpr double kTruthStdM = 0.005;
constexpr Stamp kTruthApart = std::chrono::milliseconds(49);

Track PointTrack(const Vector3& position) {
  Track track = {.position = position};
  track.extrinsics.std << Vector3::Zero(), Vector3::Constant(kTranslationStdM), kClockStdS;
  return track;
}

PoseObservation PointAt(Stamp stamp, const Vector3& position, const Vector3& weights) {
  PoseObservation observation = {stamp, {.position = position}};
  observation.sqrt_information.diagonal().tail<3>() = weights;
  return observation;
}

}  // namespace

Track LidarTrack(const Pass& pass, const LidarConfig& config) {
  Track track = {.observations = pass.scans,
                 .turns = true,
                 .position = config.body_from_lidar.position,
                 .turn_drift = kMapRotationDrift,
                 .shift_drift = kMapTranslationDrift};
  track.extrinsics.std << Vector3::Constant(kRotationStd), Vector3::Constant(kTranslationStdM),
      kClockStdS;
  return track;
}

Track GpsTrack(const Walk& walk, const GpsConfig& config) {
  Track track = PointTrack(config.position);
  track.level = true;
  std::optional<gps::LocalFrame> earth;
  std::vector<double> stds;
  for (const Measurement& measurement : walk.streams[Sensor::kGps]) {
    const auto& fix = std::get<GpsFix>(measurement);
    Geodetic place = fix.position;
    const bool has_altitude = std::isfinite(place.altitude_m);
    if (!has_altitude) place.altitude_m = earth ? earth->origin().altitude_m : 0;
    const Stamp stamp = fix.stamp + FromSeconds(config.time_offset);
    if (!fix.has_fix ||
        !(std::abs(place.latitude_deg) <= 90 && std::abs(place.longitude_deg) <= 360) ||
        (place.latitude_deg == 0 && place.longitude_deg == 0) ||
        (earth && stamp <= track.observations.back().stamp))
      continue;
    if (!earth) earth.emplace(place);
    Vector3 weights = (fix.std_enu.array() > 0)
                          .select(fix.std_enu.cwiseMax(kLeastFixStdM), kUnknownFixStdM)
                          .cwiseInverse();
    stds.push_back(1 / weights.x());
    if (!has_altitude) weights.z() = 0;
    track.observations.push_back(PointAt(stamp, earth->ToEnu(place), weights));
  }
  std::ranges::sort(stds);
  if (!stds.empty()) track.random_walk = stds[stds.size() / 2] / std::sqrt(kFixWanderS);
  return track;
}

Track TruthTrack(const Walk& walk, double offset_s) {
  Track track = PointTrack(Vector3::Zero());
  for (const auto& [sent, pose] : walk.truth) {
    const Stamp stamp = sent + FromSeconds(offset_s);
    if (Seconds(sent - walk.truth.front().stamp) > kLongestWalkS) break;
    if (track.observations.empty() || stamp - track.observations.back().stamp > kTruthApart)
      track.observations.push_back(PointAt(stamp, pose.position - walk.truth.front().pose.position,
                                           Vector3::Constant(1 / kTruthStdM)));
  }
  return track;
}

bool IsPrecise(const Track& gps) {
  return !gps.observations.empty() && gps.random_walk * std::sqrt(kFixWanderS) < kPreciseFixStdM;
}

}  // namespace surefoot::calibrate
