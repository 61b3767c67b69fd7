#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/lidar/points.h"

namespace surefoot::lidar {

// Thins a scan to one point per voxel, in the order in which the voxels were first seen. It keeps
// its buffers from scan to scan. Now and then a voxel is forgotten on the way, and gives two
// points.
class Downsampler {
 public:
  // The mean of each voxel's points and times, which also averages the range noise away.
  void Centroids(std::span<const ScanPoint> points, float voxel_size, std::vector<ScanPoint>& out);

  // The first point of each voxel, which is a point that was really measured.
  void Firsts(std::span<const ScanPoint> points, float voxel_size, std::vector<ScanPoint>& out);

 private:
  struct Slot {
    uint32_t tag = 0;  // More of the voxel's hash, and never 0.
    uint32_t voxel = 0;
  };

  // Sets `voxels_`, and returns how many there are.
  size_t NumberVoxels(std::span<const ScanPoint> points, float voxel_size);

  std::vector<Slot> slots_;
  std::vector<uint32_t> voxels_;  // Of each point.
  std::vector<uint32_t> counts_;
};

}  // namespace surefoot::lidar
