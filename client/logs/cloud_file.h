// Point cloud files. This is the one place that includes PCL's readers and writers.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>

#include "absl/status/statusor.h"
#include "core/types.h"
#include "surefoot/v1/measurements.pb.h"

namespace surefoot::logs {

// PCD, PLY or KITTI's .bin, by the file's extension.
absl::StatusOr<v1::Measurement> ReadCloud(const std::filesystem::path& path, int64_t stamp_ns);

// The finite points of a PCD or PLY that may be a whole site's, and far from its origin.
absl::StatusOr<std::vector<Vector3>> ReadSurvey(const std::filesystem::path& path);

// Binary PCD of doubles.
absl::Status WriteSurvey(const std::filesystem::path& path, std::span<const Vector3> points);

// Binary PCD. `values` holds x, y, z for each point, followed by its time if `has_time`.
absl::Status WritePcd(const std::filesystem::path& path, std::span<const float> values,
                      bool has_time);

}  // namespace surefoot::logs
