#include "client/replay/map_builder.h"

#include <algorithm>
#include <cstring>
#include <tuple>

#include "client/logs/cloud_file.h"
#include "core/map/place_map.h"

namespace surefoot::replay {
namespace {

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
  if (!point.allFinite()) return;
  if (!origin_)
    origin_ = point.norm() > kFarthestFloatM ? Vector3(point.array().round()) : Vector3::Zero();
  points_.emplace_back((point - *origin_).cast<float>());
}

// Each voxel's points give way to their centroid.
void MapBuilder::Thin() {
  const auto voxel_of = [this](const Eigen::Vector3f& point) {
    const Eigen::Array3f corner = (point / voxel_m_).array().floor();
    return std::tuple(corner.z(), corner.y(), corner.x());
  };
  std::vector<Eigen::Vector3f> all = std::exchange(points_, {});
  std::ranges::sort(all, {}, voxel_of);
  for (size_t first = 0, end = 0; first < all.size(); first = end) {
    Vector3 sum = Vector3::Zero();
    for (; end < all.size() && voxel_of(all[end]) == voxel_of(all[first]); ++end)
      sum += all[end].cast<double>();
    points_.emplace_back((sum / static_cast<double>(end - first)).cast<float>());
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
