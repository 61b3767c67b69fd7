// All that integrity knows of each kind of source.
#pragma once

#include <bitset>
#include <limits>

#include "core/base/public_types.h"

namespace surefoot::integrity {

struct SourceModel {
  // The chance that it has just gone wrong. It sets the false-alarm rate of the vote, and says who
  // is the likelier liar where the evidence does not.
  double fault_probability = 0;
  // For how long one of its measurements keeps the IMU from drifting away.
  Stamp holds{};
  // An innovation beyond this many times the chi-square limit, right after one within it, is a
  // jump.
  double jump_ratio = std::numeric_limits<double>::infinity();
  const char* title = "";
  const char* likely_causes = "";  // Of its being outvoted.
};

constexpr SourceModel LidarModel(const char* title) {
  return {.fault_probability = 1e-7,
          .holds = std::chrono::seconds(1),
          .title = title,
          .likely_causes = "Something large may be moving past it."};
}

inline constexpr PerSensor<SourceModel> kSources = {{{
    {.fault_probability = 1e-8, .holds = std::chrono::milliseconds(400), .title = "the IMU"},
    {.fault_probability = 1e-6,
     .holds = std::chrono::milliseconds(700),  // Longer than the flight of any gait or jump.
     .title = "the legs",
     .likely_causes = "Feet move with the ground on a walkway or on ice."},
    LidarModel("the LiDAR"),
    {.fault_probability = 3e-6,
     .holds = std::chrono::seconds(3),
     .jump_ratio = 3,
     .title = "the GPS",
     .likely_causes = "Multipath does this near walls."},
    {.fault_probability = 1e-5,
     .holds = std::chrono::seconds(1),
     .jump_ratio = 8,
     .title = "the odometry",
     .likely_causes = "Check odometry.rotation, its scale and its clock."},
    {.fault_probability = 3e-6,
     .holds = std::chrono::seconds(1),
     .jump_ratio = 8,
     .title = "the absolute poses",
     .likely_causes = "Check pose.position and pose.time_offset."},
    LidarModel("the second LiDAR"),
    LidarModel("the third LiDAR"),
    LidarModel("the fourth LiDAR"),
}}};

// A set of sources.
class Sources {
 public:
  Sources() = default;
  explicit Sources(unsigned bits) : bits_(bits) {}

  bool Has(Sensor source) const { return bits_[static_cast<size_t>(source)]; }
  void Set(Sensor source, bool in = true) { bits_[static_cast<size_t>(source)] = in; }
  unsigned bits() const { return static_cast<unsigned>(bits_.to_ulong()); }
  bool empty() const { return bits_.none(); }

  void Serialize(base::Archive archive) { archive.Carry(bits_); }

 private:
  std::bitset<kAllSensors.size()> bits_;
};

}  // namespace surefoot::integrity
