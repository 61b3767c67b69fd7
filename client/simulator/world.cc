#include "client/simulator/world.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <numbers>

#include "client/simulator/random.h"

namespace surefoot::sim {
namespace {

using std::numbers::pi;

constexpr double kRouteStep = 0.1;

// Indoors, the furniture follows the room's own boxes.
constexpr int kRoomBoxes = 5;
constexpr int kFurniture = 12;

// Counter-clockwise from the origin, which is the middle of its southern side.
std::vector<Vec2> RoundedRectangle(double length, double width, double radius) {
  std::vector<Vec2> route;
  Vec2 place = Vec2::Zero();
  double heading = 0;
  const auto walk = [&](double distance, double turn) {
    const int steps = static_cast<int>(std::round(distance / kRouteStep));
    for (int i = 0; i < steps; ++i) {
      route.push_back(place);
      place += Eigen::Rotation2Dd(heading + turn / steps / 2) * Vec2(distance / steps, 0);
      heading += turn / steps;
    }
  };
  for (const double side : {length / 2 + radius, width, length, width}) {
    walk(side - 2 * radius, 0);
    walk(pi / 2 * radius, pi / 2);
  }
  walk(length / 2 - radius, 0);
  return route;
}

Box Standing(const Vec2& place, const Vec3& size, double yaw = 0,
             std::optional<double> friction = {}) {
  return {{place.x(), place.y(), size.z() / 2}, size / 2, yaw, friction};
}

void AddRoom(const Vec2& center, const Vec3& size, World& world) {
  for (const double side : {-1., 1.}) {
    world.boxes.push_back(
        Standing(center + Vec2(side * (size.x() / 2 + 0.1), 0), {0.2, size.y(), size.z()}));
    world.boxes.push_back(
        Standing(center + Vec2(0, side * (size.y() / 2 + 0.1)), {size.x(), 0.2, size.z()}));
  }
  world.boxes.push_back(
      {{center.x(), center.y(), size.z() + 0.1}, {size.x() / 2, size.y() / 2, 0.1}});
}

double DistanceToRoute(const Vec2& place, const World& world) {
  double nearest = 1e9;
  for (const Vec2& point : world.route) nearest = std::min(nearest, (point - place).norm());
  return nearest;
}

Box Furniture(Random& random, const World& world) {
  while (true) {
    const Vec2 place{random.Uniform(-7, 7), random.Uniform(-2.5, 7.5)};
    const Vec3 size{random.Uniform(0.4, 1.4), random.Uniform(0.4, 1), random.Uniform(0.7, 2.2)};
    if (DistanceToRoute(place, world) >= 1.7) return Standing(place, size, random.Uniform(0, pi));
  }
}

World Indoor(Random& random, double plate_friction) {
  World world{.route = RoundedRectangle(9, 5, 1.2), .speed = 0.5};
  AddRoom({0, 2.5}, {15, 11, 3}, world);
  for (int i = 0; i < kFurniture; ++i) world.boxes.push_back(Furniture(random, world));
  // Blocks on the southern side, three steps up and down on the northern, plates on the others.
  for (int i = 0; i < 4; ++i) {
    const Vec2 place(1.3 + 0.55 * i, random.Uniform(-0.2, 0.2));
    world.boxes.push_back(Standing(place, {0.35, 0.4, random.Uniform(0.02, 0.05)},
                                   random.Uniform(-0.4, 0.4), kFirmFriction));
  }
  for (int step = 1; step <= 3; ++step) {
    world.boxes.push_back(Standing({0, 5}, {5 - 1.2 * step, 1.8, 0.06 * step}, 0, kFirmFriction));
  }
  // Each plate lies under the feet of one side: with no grip at all, a trot falls over.
  for (const double x : {-5., 5.}) {
    world.boxes.push_back(Standing({x, 2.5}, {1, 2.4, 0.01}, 0, plate_friction));
  }
  return world;
}

World Outdoor(Random& random) {
  World world{.route = RoundedRectangle(90, 70, 11.65), .speed = 1};
  const auto anywhere = [&] { return Vec2{random.Uniform(-75, 75), random.Uniform(-30, 100)}; };
  while (world.boxes.size() < 40) {
    const Vec2 place = anywhere();
    const Vec3 size{random.Uniform(6, 18), random.Uniform(6, 14), random.Uniform(4, 14)};
    if (DistanceToRoute(place, world) > size.head<2>().norm() / 2 + 4) {
      world.boxes.push_back(Standing(place, size, random.Uniform(0, pi)));
    }
  }
  while (world.trees.size() < 90) {
    const Tree tree{anywhere(), random.Uniform(0.12, 0.35), random.Uniform(2, 4),
                    random.Uniform(1.2, 2.5)};
    const double distance = DistanceToRoute(tree.place, world);
    if (distance > 2.5 && distance < 20) world.trees.push_back(tree);
  }
  const Eigen::Rotation2Dd heading(random.Uniform(-pi, pi));
  for (Vec2& point : world.route) point = heading * point;
  for (Tree& tree : world.trees) tree.place = heading * tree.place;
  for (Box& box : world.boxes) {
    box.center.head<2>() = heading * Vec2(box.center.head<2>());
    box.yaw += heading.angle();
  }
  return world;
}

World Corridor(double seconds) {
  World world{.speed = 0.6};
  const double length = world.speed * seconds * 1.2 + 5;
  for (int i = 0; i * kRouteStep < length; ++i) world.route.emplace_back(i * kRouteStep, 0);
  // Both ends stay beyond the LiDAR's range.
  AddRoom({length / 2, 0.2}, {length + 300, 2.6, 2.8}, world);
  return world;
}

// 110 m of corridor round a block, with a pillar here and there.
World Ring(Random& random) {
  constexpr double kLength = 35;
  constexpr double kWidth = 21;
  constexpr double kCorridor = 2.8;
  World world{.route = RoundedRectangle(kLength, kWidth, 1.2), .speed = 0.8};
  const Vec2 center(0, kWidth / 2);
  AddRoom(center, {kLength + kCorridor, kWidth + kCorridor, 2.8}, world);
  world.boxes.push_back(Standing(center, {kLength - kCorridor, kWidth - kCorridor, 2.8}));
  for (int i = 0; i < 16; ++i) {
    const Person beside = {random.Uniform(0, 110), 0, i % 2 == 0 ? 1.4 : -1.4};
    world.boxes.push_back(Standing(world.PlaceOf(beside, 0), {0.4, 0.4, 2.8}));
  }
  return world;
}

}  // namespace

Eigen::Quaterniond Box::Orientation() const {
  return Eigen::AngleAxisd(yaw, Vec3::UnitZ()) * Eigen::AngleAxisd(-slope, Vec3::UnitY());
}

Vec2 World::PlaceOf(const Person& person, double time) const {
  const auto count = static_cast<double>(route.size() - 1);
  const double along = (person.start_m + person.speed * time) / kRouteStep;
  const double wrapped = along - count * std::floor(along / count);
  const size_t i = std::min(static_cast<size_t>(wrapped), route.size() - 2);
  const Vec2 step = route[i + 1] - route[i];
  return route[i] + (wrapped - static_cast<double>(i)) * step +
         person.left_m * Vec2(-step.y(), step.x()).normalized();
}

double World::GroundHeight(const Vec2& place) const {
  double height = 0;
  for (const Box& box : boxes) {
    if (!box.friction) continue;
    const Vec2 local = Eigen::Rotation2Dd(-box.yaw) * (place - box.center.head<2>());
    if ((local.array().abs() < box.half_size.head<2>().array()).all()) {
      height = std::max(height, box.center.z() + box.half_size.z() / std::cos(box.slope) +
                                    local.x() * std::tan(box.slope));
    }
  }
  return height;
}

World MakeWorld(WorldKind kind, uint64_t seed, double seconds, double plate_friction) {
  Random random(seed, Random::kWorld);
  if (kind == WorldKind::kIndoor) return Indoor(random, plate_friction);
  if (kind == WorldKind::kRing) return Ring(random);
  return kind == WorldKind::kOutdoor ? Outdoor(random) : Corridor(seconds);
}

void AddHill(uint64_t seed, World& world) {
  constexpr double kStart = 2.5;
  constexpr double kLanding = 1;
  constexpr double kWidth = 2.4;
  constexpr double kMostRise = 0.07;
  Random random(seed, Random::kTerrain);
  const double ramp = random.Uniform(5, 8);
  const double height = ramp * random.Uniform(0.03, 0.06);
  const double tread = random.Uniform(0.4, 0.55);
  const int steps = static_cast<int>(std::ceil(height / kMostRise));
  const double length = ramp + kLanding + (steps - 1) * tread;
  const double sign = random.Uniform(0, 1) < 0.5 ? 1 : -1;  // Up the ramp, or up the stairs.
  const Vec2 forward = (world.route[1] - world.route[0]).normalized();
  const double yaw = std::atan2(sign * forward.y(), sign * forward.x());
  const auto place = [&](double from_ramps_foot) -> Vec2 {
    return (kStart + length / 2 + sign * (from_ramps_foot - length / 2)) * forward;
  };
  Box incline =
      Standing(place(ramp / 2), {std::hypot(ramp, height), kWidth, 0.02}, yaw, kFirmFriction);
  incline.slope = std::atan2(height, ramp);
  incline.center.z() = height / 2 - incline.half_size.z();
  world.boxes.push_back(incline);
  for (int step = 0; step < steps; ++step) {
    const double depth = step == 0 ? kLanding : tread;
    world.boxes.push_back(Standing(place(ramp + kLanding + step * tread - depth / 2),
                                   {depth, kWidth, height * (steps - step) / steps}, yaw,
                                   kFirmFriction));
  }
}

void MoveFurniture(double share, uint64_t seed, World& world) {
  Random random(seed, Random::kFurniture);
  for (int i = 0; i < share * kFurniture; ++i)
    world.boxes[kRoomBoxes + i] = Furniture(random, world);
}

void AddPeople(int count, uint64_t seed, World& world) {
  Random random(seed, Random::kPeople);
  const auto either = [&](double least, double most) {
    const double sign = random.Uniform(-1, 1);
    return std::copysign(random.Uniform(least, most), sign);
  };
  for (int i = 0; i < count; ++i)
    world.people.push_back({random.Uniform(0, 40), either(0.3, 1.4), either(0.75, 1.05)});
}

}  // namespace surefoot::sim
