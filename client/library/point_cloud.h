// Making a scan from a cloud in the layout that ROS and PCL share, whatever its driver.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "surefoot/v1/measurements.pb.h"

namespace surefoot {

struct CloudView {
  // Numbered as in sensor_msgs/PointField and pcl::PCLPointField.
  enum class Type : uint8_t {
    kInt8 = 1,
    kUint8,
    kInt16,
    kUint16,
    kInt32,
    kUint32,
    kFloat32,
    kFloat64,
    kInt64,
    kUint64
  };
  struct Field {
    std::string name;
    uint32_t offset = 0;
    Type type = Type::kFloat32;
  };

  std::vector<Field> fields;
  uint32_t width = 0;
  uint32_t height = 1;
  uint32_t point_step = 0;
  uint32_t row_step = 0;
  bool big_endian = false;
  std::span<const uint8_t> data;
};

// Finds the points' times by their field's name, type and values: relative or absolute, in seconds
// or nanoseconds. Absolute times that are not on the stamp's clock are taken to start at the stamp.
absl::StatusOr<v1::Measurement> ScanMeasurement(int64_t stamp_ns, const CloudView& cloud);

}  // namespace surefoot
