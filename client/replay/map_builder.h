#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/config.h"

namespace surefoot::replay {

// Gathers registered scans into one cloud with a point for each 10 cm voxel.
class MapBuilder {
 public:
  // `points` is a ScanReport's.
  void Add(const Pose& world_from_body, const std::string& points);
  void Add(const PlaceMap& map);

  absl::Status Write(const std::filesystem::path& path);

 private:
  void Thin();

  std::vector<Eigen::Vector3f> points_;
  size_t thinned_size_ = 0;
};

}  // namespace surefoot::replay
