#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/config.h"

namespace surefoot::replay {

// Gathers registered scans into one cloud with a point for each voxel.
class MapBuilder {
 public:
  static constexpr float kVoxelM = 0.1F;
  explicit MapBuilder(float voxel_m = kVoxelM) : voxel_m_(voxel_m) {}
  // `points` is a ScanReport's.
  void Add(const Pose& world_from_body, const std::string& points);
  void Add(const PlaceMap& map);

  absl::Status Write(const std::filesystem::path& path);

 private:
  void Add(const Vector3& point);
  void Thin();

  float voxel_m_;
  std::optional<Vector3>
      origin_;  // Of the points. It is zero unless they are too far out for a float.
  std::vector<Eigen::Vector3f> points_;
  size_t thinned_size_ = 0;
};

}  // namespace surefoot::replay
