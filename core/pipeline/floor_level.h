#pragma once

#include "core/base/public_types.h"

namespace surefoot::pipeline {

// Finds the height of the floor where the robot began. A robot may begin lying down or in a
// harness, so until it has stood, its lowest foot serves.
class FloorLevel {
 public:
  // Gives an estimate that is otherwise complete its `floor`. `of_map` is that of a given map.
  void Describe(std::optional<double> of_map, Estimate& estimate);

  // Carries on from another session's.
  void TakeOver(const Floor& floor);

  void Serialize(base::Archive archive) {
    archive.Lasting("floor", floor_);
    archive.Lasting("goal_z", goal_z_);
    archive.Lasting("waited_s", waited_s_);
    archive.Lasting("stood_s", stood_s_);
    archive.Lasting("stamp", stamp_);
    archive.Lasting("frame", frame_);
  }

 private:
  void Settle(const Estimate& estimate);

  std::optional<Floor> floor_;
  double goal_z_ = 0;  // What Floor::odom_z moves towards.
  double waited_s_ = 0;
  double stood_s_ = 0;
  std::optional<Stamp> stamp_;
  std::optional<uint32_t> frame_;
};

}  // namespace surefoot::pipeline
