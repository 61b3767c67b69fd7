#include "client/logs/ros/passed_over.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"

namespace surefoot::ros {
namespace {

// By a word in its type, after the package.
std::optional<Sensor> LooksLike(const TopicInfo& topic) {
  const std::string type = absl::AsciiStrToLower(topic.type.substr(topic.type.rfind('/') + 1));
  const auto has = [&](std::initializer_list<const char*> words) {
    return std::ranges::any_of(words,
                               [&](const char* word) { return absl::StrContains(type, word); });
  };
  if (has({"cmd", "command", "trajectory", "battery", "bms", "laserscan"})) return std::nullopt;
  if (type.starts_with("imu") || type.ends_with("imu")) return Sensor::kImu;
  if (has({"cloud", "scan", "custommsg", "lidar"})) return Sensor::kLidar;
  if (has({"gps", "gnss", "fix", "pvt"})) return Sensor::kGps;
  if (has({"joint", "motor", "leg", "foot", "contact"}) || type.ends_with("state"))
    return Sensor::kLegs;
  return std::nullopt;
}

}  // namespace

void WarnOfPassedOver(const Catalogue& catalogue, const TopicPlan& plan,
                      const v1::SessionConfig& given, const logs::LogOptions& options) {
  const v1::LogConfig& named = given.log();
  const PerSensor<bool> chosen_by_user = {
      {!named.imu_topic().empty(), !named.joints_topic().empty(), !named.lidar_topic().empty(),
       !named.gps_topic().empty()}};
  Names passed_over;
  for (const TopicInfo& topic : catalogue.topics) {
    const std::optional<Sensor> sensor = LooksLike(topic);
    if (sensor && options.wanted[*sensor] && !chosen_by_user[*sensor] &&
        std::ranges::count(plan.lanes, topic.name, &TopicPlan::Lane::topic) == 0)
      passed_over.push_back(absl::StrCat(topic.name, " (", topic.type, ")"));
  }
  const bool has_legs = std::ranges::count(plan.lanes, Sensor::kLegs, &TopicPlan::Lane::sensor) > 0;
  if (options.wanted.legs && !given.robot().feet().empty() && !has_legs) {
    options.warn(absl::StrCat(catalogue.name,
                              ": robot.feet is set, but no topic gives the legs' joints. Record "
                              "them as a sensor_msgs/JointState, or pass --without legs."));
  }
  if (passed_over.empty()) return;
  options.warn(absl::StrCat(
      catalogue.name,
      ": these topics look like sensors, and are not used: ", absl::StrJoin(passed_over, ", "),
      ". Name the ones to use under `log`, and convert any that is of a type that is not read."));
}

}  // namespace surefoot::ros
