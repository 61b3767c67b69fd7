#include "client/simulator/lidar.h"

#include <algorithm>
#include <array>
#include <numbers>

namespace surefoot::sim {
namespace {

using std::numbers::pi;

constexpr int kBeams = 16;
constexpr float kRange = 100;
constexpr double kRangeNoise = 0.02;

// Three corners for each triangle.
using Mesh = std::vector<Eigen::Vector3f>;

// Joins two rings of as many points.
void AddBand(const std::vector<Vec3>& lower, const std::vector<Vec3>& upper, Mesh& mesh) {
  for (size_t i = 0; i < lower.size(); ++i) {
    const size_t j = (i + 1) % lower.size();
    for (const Vec3& corner : {lower[i], lower[j], upper[j], lower[i], upper[j], upper[i]})
      mesh.emplace_back(corner.cast<float>());
  }
}

void AddBox(const Box& box, Mesh& mesh) {
  const auto ring = [&](double size, double z) {
    std::vector<Vec3> corners;
    for (const Vec3& sign :
         {Vec3(size, size, z), Vec3(-size, size, z), Vec3(-size, -size, z), Vec3(size, -size, z)}) {
      corners.emplace_back(box.center + Eigen::AngleAxisd(box.yaw, Vec3::UnitZ()) *
                                            sign.cwiseProduct(box.half_size));
    }
    return corners;
  };
  AddBand(ring(0, -1), ring(1, -1), mesh);
  AddBand(ring(1, -1), ring(1, 1), mesh);
  AddBand(ring(1, 1), ring(0, 1), mesh);
}

void AddTree(const Tree& tree, Mesh& mesh) {
  constexpr int kSides = 12;
  const auto ring = [&](double radius, double z) {
    std::vector<Vec3> corners(kSides);
    for (int i = 0; i < kSides; ++i)
      corners[i] << tree.place + Eigen::Rotation2Dd(2 * pi * i / kSides) * Vec2(radius, 0), z;
    return corners;
  };
  const auto crown = [&](int level) {
    const double angle = 2 * pi * level / kSides;
    return ring(tree.crown_radius * std::sin(angle),
                tree.trunk_height + tree.crown_radius * (1 - std::cos(angle)));
  };
  AddBand(ring(tree.trunk_radius, 0),
          ring(tree.trunk_radius, tree.trunk_height + tree.crown_radius), mesh);
  for (int level = 0; level < kSides / 2; ++level) AddBand(crown(level), crown(level + 1), mesh);
}

}  // namespace

Lidar::Lidar(const World& world, uint64_t seed)
    : device_(rtcNewDevice("threads=1")),
      scene_(rtcNewScene(device_)),
      random_(seed, Random::kLidar) {
  Mesh mesh;
  double reach = 0;
  for (const Vec2& point : world.route) reach = std::max(reach, point.norm() + kRange);
  AddBox({{0, 0, -1}, {reach, reach, 1}}, mesh);
  for (const Box& box : world.boxes) AddBox(box, mesh);
  for (const Tree& tree : world.trees) AddTree(tree, mesh);

  RTCGeometry geometry = rtcNewGeometry(device_, RTC_GEOMETRY_TYPE_TRIANGLE);
  auto* corners = static_cast<float*>(rtcSetNewGeometryBuffer(
      geometry, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, 3 * sizeof(float), mesh.size()));
  auto* indices = static_cast<uint32_t*>(rtcSetNewGeometryBuffer(
      geometry, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, 3 * sizeof(uint32_t), mesh.size() / 3));
  for (size_t i = 0; i < mesh.size(); ++i) {
    std::ranges::copy(mesh[i], corners + 3 * i);
    indices[i] = static_cast<uint32_t>(i);
  }
  rtcCommitGeometry(geometry);
  rtcAttachGeometry(scene_, geometry);
  rtcReleaseGeometry(geometry);
  rtcCommitScene(scene_);
}

Lidar::~Lidar() {
  rtcReleaseScene(scene_);
  rtcReleaseDevice(device_);
}

void Lidar::Cast(int column, const Vec3& position, const Eigen::Quaterniond& orientation,
                 std::vector<float>& values) {
  static const std::array<Vec2, kBeams> kElevations = [] {
    std::array<Vec2, kBeams> elevations;
    for (int i = 0; i < kBeams; ++i)
      elevations[i] = Eigen::Rotation2Dd((2 * i - 15) * pi / 180) * Vec2::UnitX();
    return elevations;
  }();
  const Vec2 azimuth = Eigen::Rotation2Dd(-2 * pi * column / kColumns) * Vec2::UnitX();
  const Eigen::Matrix3f rotation = orientation.toRotationMatrix().cast<float>();
  std::array<Eigen::Vector3f, kBeams> beams;
  alignas(64) std::array<int, kBeams> valid{};
  RTCRayHit16 rays{};
  for (int i = 0; i < kBeams; ++i) {
    beams[i] =
        Vec3(kElevations[i].x() * azimuth.x(), kElevations[i].x() * azimuth.y(), kElevations[i].y())
            .cast<float>();
    const Eigen::Vector3f direction = rotation * beams[i];
    valid[i] = -1;
    rays.ray.org_x[i] = static_cast<float>(position.x());
    rays.ray.org_y[i] = static_cast<float>(position.y());
    rays.ray.org_z[i] = static_cast<float>(position.z());
    rays.ray.dir_x[i] = direction.x();
    rays.ray.dir_y[i] = direction.y();
    rays.ray.dir_z[i] = direction.z();
    rays.ray.tfar[i] = kRange;
    rays.ray.mask[i] = ~0U;
    rays.hit.geomID[i] = RTC_INVALID_GEOMETRY_ID;
  }
  RTCIntersectContext context;
  rtcInitIntersectContext(&context);
  context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
  rtcIntersect16(valid.data(), scene_, &context, &rays);
  for (int i = 0; i < kBeams; ++i) {
    if (rays.hit.geomID[i] == RTC_INVALID_GEOMETRY_ID) continue;
    const Eigen::Vector3f point =
        (rays.ray.tfar[i] + static_cast<float>(random_.Normal(kRangeNoise))) * beams[i];
    values.insert(values.end(), {point.x(), point.y(), point.z(),
                                 static_cast<float>(kTurnSeconds * column / kColumns)});
  }
}

}  // namespace surefoot::sim
