#include "client/replay/bag_output.h"

#include "absl/strings/str_replace.h"
#include "client/logs/log_settings.h"

#include "client/logs/ros/encoders.h"
#include "client/logs/ros/frames.h"
#include "client/logs/ros/standard_definitions.h"
#include "core/base/status.h"
#include "proto/map_state.h"

namespace surefoot::replay {
namespace {

constexpr const char* kMapFrame = "map";
constexpr const char* kOdomFrame = "odom";
constexpr size_t kChunkBytes = size_t{4} << 20;

ros::Diagnosis DiagnosisOfEvent(const v1::Event& event) {
  ros::Diagnosis diagnosis = {
      .level = event.has_end() ? ros::Diagnosis::kOk : ros::Diagnosis::kWarn,
      .name = event.code(),
      .message = event.text(),
      .values = {{"start (ns)", absl::StrCat(event.start())}}};
  if (event.has_end()) diagnosis.values.emplace_back("end (ns)", absl::StrCat(event.end()));
  return diagnosis;
}

}  // namespace

absl::StatusOr<BagOutput> BagOutput::Create(const std::filesystem::path& path,
                                            const v1::SessionConfig& config) {
  const auto topic = [](Topic id, const char* name, const ros::MessageType& type) {
    return files::Ros2Topic{id, name, absl::StrReplaceAll(type.name, {{"/", "/msg/"}}),
                            ros::StandardDefinition(type.name)};
  };
  std::vector topics = {topic(kOdom, "/surefoot/odom", ros::kOdometryType),
                        topic(kPose, "/surefoot/pose", ros::kPoseType),
                        topic(kTf, "/tf", ros::kTfType),
                        topic(kEvents, "/diagnostics", ros::kDiagnosticsType)};
  if (config.output().clouds()) topics.push_back(topic(kCloud, "/surefoot/cloud", ros::kCloudType));
  if (config.terrain().enabled())
    topics.push_back(topic(kTerrain, "/surefoot/terrain", ros::kCloudType));
  SUREFOOT_ASSIGN_OR_RETURN(files::McapWriter writer,
                            files::McapWriter::CreateForRos2(path, topics));
  const std::string base = logs::RobotOf(config).value_or(robot::Robot()).base.foot;
  return BagOutput(path, std::move(writer), base.empty() ? "base_link" : base);
}

void BagOutput::Put(Topic topic, std::string_view bytes) {
  chunk_.Add(topic, std::max(now_, Stamp()).count(), bytes);
}

absl::Status BagOutput::Add(const v1::StreamResponse& response) {
  for (const v1::Estimate& estimate : response.estimates()) {
    now_ = time_.Advance(Stamp(estimate.stamp_ns()));
    AddEvents(estimate);
    if (estimate.has_floor()) AddPoses(estimate);
  }
  if (floor_z_) {
    for (const v1::ScanReport& scan : response.scans()) {
      if (!scan.cloud().empty())
        Put(kCloud, ros::EncodeCloud({Stamp(scan.stamp_ns()), kOdomFrame},
                                     ros::AboveFloor(scan.odom(), *floor_z_), scan.cloud()));
    }
    for (const v1::Terrain& terrain : response.terrains())
      Put(kTerrain,
          ros::EncodeTerrain({Stamp(terrain.stamp_ns()), kOdomFrame}, terrain, *floor_z_));
  }
  return chunk_.bytes() < kChunkBytes ? absl::OkStatus() : writer_.Write(std::exchange(chunk_, {}));
}

void BagOutput::AddPoses(const v1::Estimate& estimate) {
  const Stamp stamp(estimate.stamp_ns());
  floor_z_ = estimate.floor().odom_z();
  const Pose odom_from_base = ros::OdomFromBase(estimate);
  Put(kOdom,
      ros::EncodeOdometry({stamp, kOdomFrame}, base_frame_, odom_from_base, estimate.base()));
  std::vector<ros::Transform> tree = {{kOdomFrame, base_frame_, odom_from_base}};
  if (!proto::IsLost(estimate.health().map())) {
    Put(kPose, ros::EncodePose({stamp, kMapFrame}, ros::MapFromBase(estimate)));
    tree.push_back({kMapFrame, kOdomFrame, ros::MapFromBase(estimate) * odom_from_base.Inverse()});
  }
  Put(kTf, ros::EncodeTf(stamp, tree));
}

// Whenever the validity changes, or an event begins or ends.
void BagOutput::AddEvents(const v1::Estimate& estimate) {
  std::string state = estimate.valid().SerializeAsString() + "|";
  for (const v1::Event& event : estimate.events())
    absl::StrAppend(&state, event.code(), event.start(), event.has_end() ? "." : "+");
  if (std::exchange(last_state_, state) == state) return;
  std::vector<ros::Diagnosis> all = {ros::DiagnosisOf(estimate.valid())};
  for (const v1::Event& event : estimate.events()) all.push_back(DiagnosisOfEvent(event));
  Put(kEvents, ros::EncodeDiagnostics(Stamp(estimate.stamp_ns()), all));
}

absl::Status BagOutput::Finish() {
  if (chunk_.bytes() > 0) SUREFOOT_RETURN_IF_ERROR(writer_.Write(std::exchange(chunk_, {})));
  return files::SealMcap(path_);
}

}  // namespace surefoot::replay
