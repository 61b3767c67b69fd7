// The places that the robot walks in. The frame is east-north-up, and the ground is at z = 0.
#pragma once

#include <Eigen/Geometry>
#include <cstdint>
#include <optional>
#include <vector>

namespace surefoot::sim {

using Vec2 = Eigen::Vector2d;
using Vec3 = Eigen::Vector3d;

enum class WorldKind { kIndoor, kOutdoor, kCorridor, kRing };

struct Box {
  Eigen::Quaterniond Orientation() const;

  Vec3 center;
  Vec3 half_size;
  double yaw = 0;
  std::optional<double> friction;  // Set for those that the feet can step on.
  double slope = 0;                // The angle by which its top rises along its length.
};

// Someone who walks along the route, beside it.
struct Person {
  double start_m = 0;
  double speed = 0;  // Negative against the robot's direction.
  double left_m = 0;
};

struct Tree {
  Vec2 place;
  double trunk_radius = 0;
  double trunk_height = 0;
  double crown_radius = 0;
};

inline constexpr double kFirmFriction = 0.9;

struct World {
  // The top of what can be stepped on at `place`.
  double GroundHeight(const Vec2& place) const;

  Vec2 PlaceOf(const Person& person, double time) const;

  std::vector<Box> boxes;
  std::vector<Tree> trees;
  std::vector<Vec2> route;  // A point every 10 cm, walked round and round.
  double speed = 0;
  std::vector<Person> people;
};

// `plate_friction` is that of the slippery plates indoors. The corridor outlasts `seconds`.
World MakeWorld(WorldKind kind, uint64_t seed, double seconds, double plate_friction);

// Lays a ramp and a flight of stairs on the route's first 15 m, which must be straight.
void AddHill(uint64_t seed, World& world);

// Puts a share of the indoor world's furniture elsewhere.
void MoveFurniture(double share, uint64_t seed, World& world);

void AddPeople(int count, uint64_t seed, World& world);

}  // namespace surefoot::sim
