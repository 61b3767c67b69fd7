#include "core/stored/missing_fields.h"

#include <algorithm>
#include <initializer_list>

#include "core/base/public_types.h"

namespace surefoot::stored {
namespace {

using Path = std::initializer_list<std::string_view>;

// Its default if the checkpoint does not have it. Each name may be read only once.
template <typename T>
T ReadAt(base::Field& pipeline, Path path, T value = {}) {
  base::Archive archive = base::Archive::Reading(pipeline);
  for (const std::string_view name : path) archive = archive[name];
  archive.Carry(value);
  return value;
}

// Earlier releases kept the text of each fault of the set-up under a name. `spoils` is as
// health::Spoils stores it.
void AddEventsOfFindings(base::Field old, base::Field& pipeline) {
  struct Finding {
    const char* name;
    std::string code;
    int spoils = 0;
  };
  const std::vector<Finding> findings = {{"accelerometer_unit", "imu.unit", 31},
                                         {"gyro_unit", "imu.unit", 31},
                                         {"joint_unit", "legs.unit"},
                                         {"legs_swapped", "legs.wiring", 31},
                                         {"imu_mounting", "imu.mounting", 31},
                                         {"lidar_mounting", "lidar.mounting"},
                                         {"legs_offset", "legs.clock"},
                                         {"joint_rates", "legs.rates"},
                                         {"force_sensor", "legs.dead_forces"},
                                         {"lidar_offset", "lidar.clock"},
                                         {"gps_offset", "gps.clock"},
                                         {"lidar_rotation", "lidar.rotation"},
                                         {"lidar_position", "lidar.position"},
                                         {"gps_position", "gps.position"},
                                         {"odometry_offset", "odometry.clock"}};
  const Stamp now = ReadAt<std::optional<Stamp>>(old, {"health", "now"}).value_or(Stamp());
  const base::Archive events = base::Archive::Writing(pipeline)["health"]["open_events"];
  std::vector<std::string> codes;
  for (Finding finding : findings) {
    auto reason = ReadAt<std::string>(old, {"health", "findings", finding.name});
    const std::string sensor = finding.code.substr(0, finding.code.find('.'));
    if (reason.find("another clock") != std::string::npos) finding.code = sensor + ".other_clock";
    if (reason.starts_with("the zero of")) finding.code = "legs.force_zero";
    if (reason.empty() || std::ranges::count(codes, finding.code) > 0) continue;
    codes.push_back(finding.code);
    Event event = {finding.code, sensor, now, std::nullopt, sensor + ": " + reason};
    events.Lasting("event", event);
    events.Lasting("reason", reason);
    events.Lasting("spoils", finding.spoils);
  }
  size_t count = codes.size();
  events.Lasting("count", count);
}

// They added the legs' drift and each disputed distance to the covariance on its way out. The
// estimator is now owed that variance.
void AddCover(base::Field old, base::Field& pipeline) {
  const Vector3 none = Vector3::Zero();
  const double drift_share = ReadAt<bool>(old, {"legs", "drift", "started"}) ? 0.004 : 0.01;
  double drift_m = drift_share * ReadAt<double>(old, {"reckoning", "walked_m"}) +
                   0.01 * ReadAt<double>(old, {"odometry", "alone_m"});
  Eigen::Vector4d owed = Eigen::Vector4d::Zero();
  owed.head<3>() = ReadAt(old, {"legs", "disputed_distance"}, none).cwiseAbs2() +
                   ReadAt(old, {"odometry", "disputed"}, none).cwiseAbs2() / 4;
  // The upright ride, and then the level one.
  owed.z() += ReadAt(old, {"ground", "rides", "distance"}, none).squaredNorm();
  owed.head<2>().array() += ReadAt(old, {"ground", "rides", "distance"}, none).squaredNorm();
  const base::Archive cover = base::Archive::Writing(pipeline)["integrity"]["cover"];
  cover.Lasting("drift_m", drift_m);
  cover.Lasting("owed", owed);
}

// They kept no record of which source held the estimate. Each that was there has a moment to show
// it.
void AddSources(base::Field old, base::Field& pipeline) {
  Stamp now = ReadAt<std::optional<Stamp>>(old, {"health", "now"}).value_or(Stamp());
  const base::Archive integrity = base::Archive::Writing(pipeline)["integrity"];
  integrity.Lasting("now", now);
  integrity.Lasting("voted_at", now);
  for (const char* sensor : {"legs", "lidar", "gps", "odometry"}) {
    auto heard = ReadAt<std::optional<Stamp>>(old, {"health", "sensors", sensor, "heard"});
    if (heard) integrity["sources"][sensor].Lasting("used_at", *heard);
  }
}

// The parts of the checkpoint that are read here, without the large ones.
base::Field SmallParts(const base::Field& pipeline) {
  base::Field small;
  for (const base::Field& part : pipeline.parts) {
    for (const char* name : {"health", "legs", "odometry", "reckoning", "ground"}) {
      if (part.name == name) small.parts.push_back(part);
    }
  }
  return small;
}

}  // namespace

void AddMissingFields(base::Field& pipeline) {
  if (std::ranges::count(pipeline.parts, "integrity", &base::Field::name) > 0) return;
  const base::Field old = SmallParts(pipeline);
  AddEventsOfFindings(old, pipeline);
  AddCover(old, pipeline);
  AddSources(old, pipeline);
}

}  // namespace surefoot::stored
