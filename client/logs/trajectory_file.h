#pragma once

#include <filesystem>
#include <memory>

#include "client/logs/table.h"
#include "core/evaluation/scores.h"

namespace surefoot::logs {

class PoseSource {
 public:
  virtual ~PoseSource() = default;

  // Returns false at the end.
  virtual absl::StatusOr<bool> Next(StampedPose& pose) = 0;
};

// A table whose header names its columns, or else a TUM or KITTI file; docs/formats.md describes
// them.
absl::StatusOr<std::unique_ptr<PoseSource>> OpenTrajectory(const std::filesystem::path& path,
                                                           Warn warn);
std::unique_ptr<PoseSource> TrajectorySource(TextFile file, Warn warn);

// All of it, in order of stamp.
absl::StatusOr<evaluation::Trajectory> ReadAll(PoseSource& source);

// Appends "t x y z qx qy qz qw", with `separator` for the spaces.
void AppendPose(Stamp stamp, const Vector3& position, const Eigen::Quaterniond& orientation,
                char separator, std::string& text);

}  // namespace surefoot::logs
