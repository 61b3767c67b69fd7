#include "client/bridge/publishers.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "core/base/status.h"

namespace surefoot::bridge {
namespace {

absl::Status CheckIsNoCommand(const char* flag, const std::string& topic) {
  const std::string lower = absl::AsciiStrToLower(topic);
  for (const char* word : {"cmd", "command", "/api/", "request", "_sdk", "wirelesscontroller"}) {
    if (absl::StrContains(lower, word))
      return base::BadInput(
          flag, " ", topic,
          ": that is the name of a command, and the bridge writes none. Choose another.");
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Publishers> Publishers::Open(Bus& bus, const OutputOptions& options) {
  using enum Bus::History;
  struct Row {
    Bus::Publisher& publisher;
    const char* flag;
    const std::string& topic;
    ros::MessageType type;
    Bus::History history;
    bool on;
  };
  Publishers all;
  const bool has_odom = options.odom_rate > 0;
  const std::initializer_list<Row> rows = {
      {all.odom, "--odom-topic", options.odom_topic, ros::kOdometryType, kMany, has_odom},
      {all.ground, "--ground-topic", options.ground_topic, ros::kPoseType, kMany, has_odom},
      {all.feet, "--feet-topic", options.feet_topic, ros::kPoseArrayType, kMany, has_odom},
      {all.tf, "--tf-topic", options.tf_topic, ros::kTfType, kMany, options.tf_rate > 0},
      {all.joints, "--joints-topic", options.joints_topic, ros::kJointStateType, kMany,
       options.tf_rate > 0},
      {all.cloud, "--cloud-topic", options.cloud_topic, ros::kCloudType, kFew, true},
      {all.terrain, "--terrain-topic", options.terrain_topic, ros::kCloudType, kFew, true},
      {all.map, "--map-topic", options.map_topic, ros::kGridType, kLatched, !options.without_map},
      {all.diagnostics, "--diagnostics-topic", options.diagnostics_topic, ros::kDiagnosticsType,
       kMany, options.diagnostics_rate > 0}};
  for (const Row& row : rows) {
    SUREFOOT_RETURN_IF_ERROR(CheckIsNoCommand(row.flag, row.topic));
    if (!row.on) continue;
    SUREFOOT_ASSIGN_OR_RETURN(row.publisher, bus.Advertise(row.topic, row.type, row.history));
  }
  return all;
}

}  // namespace surefoot::bridge
