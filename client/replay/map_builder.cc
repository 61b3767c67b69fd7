#include "client/replay/map_builder.h"

#include <pcl/filters/voxel_grid.h>
#include <pcl/point_types.h>

#include <cstring>
#include <map>

#include "client/logs/cloud_file.h"
#include "core/map/place_map.h"

namespace surefoot::replay {
namespace {

// PCL's grid gives up beyond 2^31 voxels, so it is run on tiles that have fewer.
constexpr float kTileVoxels = 1000;

// Here a float still holds a millimetre.
constexpr double kFarthestFloatM = 1e4;

constexpr size_t kFewestToThin = 1'000'000;

}  // namespace

void MapBuilder::Add(const Pose& world_from_body, const std::string& points) {
  for (size_t at = 0; at + sizeof(Eigen::Vector3f) <= points.size();
       at += sizeof(Eigen::Vector3f)) {
    Eigen::Vector3f point;
    std::memcpy(point.data(), points.data() + at, sizeof point);
    Add(world_from_body * point.cast<double>());
  }
  if (points_.size() > 2 * thinned_size_ + kFewestToThin) Thin();
}

void MapBuilder::Add(const PlaceMap& map) {
  for (const map::Keyframe& keyframe : map.keyframes) {
    for (const lidar::Point& point : keyframe.submap->Cloud())
      Add(keyframe.pose * point.cast<double>());
  }
}

void MapBuilder::Add(const Vector3& point) {
  if (!origin_)
    origin_ = point.norm() > kFarthestFloatM ? Vector3(point.array().round()) : Vector3::Zero();
  points_.emplace_back((point - *origin_).cast<float>());
}

void MapBuilder::Thin() {
  using Cloud = pcl::PointCloud<pcl::PointXYZ>;
  std::map<std::array<float, 3>, Cloud::Ptr> tiles;
  for (const Eigen::Vector3f& point : std::exchange(points_, {})) {
    const Eigen::Array3f corner = (point / (kTileVoxels * voxel_m_)).array().floor();
    Cloud::Ptr& tile = tiles[{corner.x(), corner.y(), corner.z()}];
    if (tile == nullptr) tile = std::make_shared<Cloud>();
    tile->push_back({point.x(), point.y(), point.z()});
  }
  for (const auto& [corner, tile] : tiles) {
    pcl::VoxelGrid<pcl::PointXYZ> grid;
    grid.setLeafSize(voxel_m_, voxel_m_, voxel_m_);
    grid.setInputCloud(tile);
    Cloud thinned;
    grid.filter(thinned);
    for (const pcl::PointXYZ& point : thinned) points_.emplace_back(point.getVector3fMap());
  }
  thinned_size_ = points_.size();
}

absl::Status MapBuilder::Write(const std::filesystem::path& path) {
  Thin();
  if (origin_ && !origin_->isZero()) {
    std::vector<Vector3> far;
    far.reserve(points_.size());
    for (const Eigen::Vector3f& point : points_) far.emplace_back(*origin_ + point.cast<double>());
    return logs::WriteSurvey(path, far);
  }
  return logs::WritePcd(path, {reinterpret_cast<const float*>(points_.data()), 3 * points_.size()},
                        false);
}

}  // namespace surefoot::replay
