#pragma once

#include <span>
#include <vector>

#include "core/lidar/voxel.h"

namespace surefoot {

// Thins a scan to one point per voxel, in the order in which the voxels were first seen. It keeps
// its buffers from scan to scan.
class Downsampler {
 public:
  // The mean of each voxel's points and times, which also averages the range noise away.
  void Centroids(std::span<const ScanPoint> points, float voxel_size, std::vector<ScanPoint>& out);

  // The first point of each voxel, which is a point that was really measured.
  void Firsts(std::span<const ScanPoint> points, float voxel_size, std::vector<ScanPoint>& out);

 private:
  CellIndex index_;
  std::vector<float> counts_;
};

}  // namespace surefoot
