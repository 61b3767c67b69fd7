#include "client/simulator/lidar.h"

#include <algorithm>
#include <array>
#include <numbers>

namespace surefoot::sim {
namespace {

using std::numbers::pi;

constexpr int kMostBeams = 16;
constexpr double kPersonRadius = 0.22;
constexpr double kPersonHeight = 1.75;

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
      corners.emplace_back(box.center + box.Orientation() * sign.cwiseProduct(box.half_size));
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

Lidar::Model Lidar::ModelOf(Scanner scanner) {
  const Vec3 on_the_back(0.16, 0.03, 0.17);
  const auto pitched = [](double down_deg) {
    return Eigen::Quaterniond(Eigen::AngleAxisd(down_deg * pi / 180, Vec3::UnitY()));
  };
  Model mid360 = {.columns = 2000,
                  .beams = 10,
                  .lowest_deg = -7,
                  .highest_deg = 52,
                  .range_m = 40,
                  .position = on_the_back};
  switch (scanner) {
    case Scanner::kSixteenBeams:
      return {.columns = 1800,
              .beams = 16,
              .repeats = true,
              .lowest_deg = -15,
              .highest_deg = 15,
              .range_m = 100,
              .position = on_the_back};
    case Scanner::kL1:  // Under the chin, facing the ground a little ahead.
      return {.columns = 300,
              .beams = 7,
              .highest_deg = 90,
              .range_m = 30,
              .position = {0.27, 0.03, -0.06},
              .rotation = pitched(165)};
    case Scanner::kAvia:
      return {.columns = 2400,
              .beams = 10,
              .lowest_deg = -38.6,
              .highest_deg = 38.6,
              .range_m = 100,
              .position = on_the_back,
              .width_deg = 70.4};
    case Scanner::kDepthCamera:
      return {.columns = 1200,
              .beams = 16,
              .lowest_deg = -29,
              .highest_deg = 29,
              .range_m = 6,
              .position = {0.3, 0, 0.06},
              .rotation = pitched(15),
              .width_deg = 87,
              .sweeps = false};
    case Scanner::kTiltedMid360:
      mid360.position = {0.25, 0, 0.12};
      mid360.rotation = pitched(35);
      break;
    case Scanner::kMid360:
      break;
  }
  return mid360;
}

Lidar::Lidar(const World& world, uint64_t seed, Scanner scanner, double range_noise_m)
    : world_(world),
      model_(ModelOf(scanner)),
      range_noise_m_(range_noise_m),
      device_(rtcNewDevice("threads=1")),
      scene_(rtcNewScene(device_)),
      random_(seed, Random::kLidar) {
  for (int i = 0; model_.repeats && i < model_.columns * model_.beams; ++i)
    pattern_.emplace_back(Beam(i / model_.beams, i % model_.beams).cast<float>());

  Mesh mesh;
  double reach = 0;
  for (const Vec2& point : world.route) reach = std::max(reach, point.norm() + model_.range_m);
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

void Lidar::SetTime(double time) {
  people_.clear();
  for (const Person& person : world_.people) people_.push_back(world_.PlaceOf(person, time));
}

Vec3 Lidar::Beam(int column, int beam) {
  double turns = static_cast<double>(column) / model_.columns;
  double height = beam / (model_.beams - 1.);
  if (!model_.repeats) {
    // Irrational steps cover the field evenly, and never come back to a direction.
    const auto count = static_cast<double>(beams_cast_++);
    const double across = std::fmod(count * std::numbers::sqrt2, 1);
    turns = model_.width_deg < 360 ? (across - 0.5) * model_.width_deg / 360
                                   : turns + across / model_.columns;
    height = std::fmod(count * std::numbers::phi, 1);
  }
  const double elevation = std::lerp(model_.lowest_deg, model_.highest_deg, height) * pi / 180;
  const Vec2 level = Eigen::Rotation2Dd(-2 * pi * turns) * Vec2(std::cos(elevation), 0);
  return {level.x(), level.y(), std::sin(elevation)};
}

float Lidar::RangeOfPeople(const Vec3& from, const Vec3& direction, float range) const {
  if (people_.empty()) return range;
  const double level = direction.head<2>().norm();
  for (const Vec2& person : people_) {
    const Vec2 to = person - from.head<2>();
    const double along = to.dot(direction.head<2>()) / level;
    const double half_chord2 = kPersonRadius * kPersonRadius - to.squaredNorm() + along * along;
    if (!(half_chord2 > 0)) continue;
    const double hit = (along - std::sqrt(half_chord2)) / level;
    if (hit > 0 && hit < range && from.z() + hit * direction.z() < kPersonHeight)
      range = static_cast<float>(hit);
  }
  return range;
}

void Lidar::Cast(int column, const Vec3& position, const Eigen::Quaterniond& orientation,
                 std::vector<float>& values) {
  const Eigen::Matrix3f rotation = orientation.toRotationMatrix().cast<float>();
  std::array<Eigen::Vector3f, kMostBeams> beams;
  alignas(64) std::array<int, kMostBeams> valid{};
  RTCRayHit16 rays{};
  for (int i = 0; i < model_.beams; ++i) {
    beams[i] =
        model_.repeats ? pattern_[column * model_.beams + i] : Beam(column, i).cast<float>().eval();
    const Eigen::Vector3f direction = rotation * beams[i];
    valid[i] = -1;
    rays.ray.org_x[i] = static_cast<float>(position.x());
    rays.ray.org_y[i] = static_cast<float>(position.y());
    rays.ray.org_z[i] = static_cast<float>(position.z());
    rays.ray.dir_x[i] = direction.x();
    rays.ray.dir_y[i] = direction.y();
    rays.ray.dir_z[i] = direction.z();
    rays.ray.tfar[i] = RangeOfPeople(position, direction.cast<double>(), model_.range_m);
    rays.ray.mask[i] = ~0U;
    rays.hit.geomID[i] = RTC_INVALID_GEOMETRY_ID;
  }
  RTCIntersectContext context;
  rtcInitIntersectContext(&context);
  context.flags = RTC_INTERSECT_CONTEXT_FLAG_COHERENT;
  rtcIntersect16(valid.data(), scene_, &context, &rays);
  for (int i = 0; i < model_.beams; ++i) {
    if (rays.ray.tfar[i] == model_.range_m) continue;
    const Eigen::Vector3f point =
        (rays.ray.tfar[i] + static_cast<float>(random_.Normal(range_noise_m_))) * beams[i];
    values.insert(values.end(), point.begin(), point.end());
    if (model_.sweeps) values.push_back(static_cast<float>(kTurnSeconds * column / model_.columns));
  }
}

}  // namespace surefoot::sim
