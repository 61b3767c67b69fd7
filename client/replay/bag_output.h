#pragma once

#include <filesystem>
#include <optional>

#include "client/replay/steady_time.h"
#include "core/estimate.h"
#include "files/mcap_writer.h"
#include "surefoot/v1/service.pb.h"

namespace surefoot::replay {

// Writes a session's output as a ROS 2 bag in MCAP, with the bridge's topics and frames.
class BagOutput {
 public:
  static absl::StatusOr<BagOutput> Create(const std::filesystem::path& path,
                                          const v1::SessionConfig& config);

  absl::Status Add(const v1::StreamResponse& response);
  absl::Status Finish();

 private:
  enum Topic : uint16_t { kOdom = 1, kPose, kTf, kCloud, kTerrain, kEvents };

  BagOutput(std::filesystem::path path, files::McapWriter writer, std::string base_frame)
      : path_(std::move(path)), writer_(std::move(writer)), base_frame_(std::move(base_frame)) {}

  void AddPoses(const v1::Estimate& estimate);
  void AddEvents(const v1::Estimate& estimate);
  void Put(Topic topic, std::string_view bytes);

  std::filesystem::path path_;
  files::McapWriter writer_;
  std::string base_frame_;
  files::McapChunk chunk_;
  SteadyTime time_;
  Stamp now_{};  // Of the bag, which never goes back.
  std::optional<double> floor_z_;
  std::string last_state_;  // The validity and the events, as they were last written.
};

}  // namespace surefoot::replay
