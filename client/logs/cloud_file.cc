#include "client/logs/cloud_file.h"

#include <cstring>
#include <fstream>

#include "absl/strings/ascii.h"
#include "client/library/pcl.h"
#include "client/logs/cloud_header.h"
#include "client/logs/pcl_calls.h"
#include "core/base/status.h"
#include "proto/limits.h"

namespace surefoot::logs {
namespace {

std::string ReadStart(const std::filesystem::path& path, size_t bytes) {
  std::string start(bytes, '\0');
  std::ifstream file(path, std::ios::binary);
  file.read(start.data(), static_cast<std::streamsize>(bytes));
  start.resize(file.gcount());
  return start;
}

absl::StatusOr<v1::Measurement> ReadKitti(const std::filesystem::path& path, uint64_t size,
                                          int64_t stamp_ns) {
  constexpr uint32_t kPointBytes = 16;
  if (size % kPointBytes != 0 || size / kPointBytes > proto::kMaxScanPoints) {
    return base::BadInput("its ", size, " bytes are not up to ", proto::kMaxScanPoints,
                          " points of four float32s. It is cut off, or not KITTI's format.");
  }
  const std::string bytes = ReadStart(path, size);
  return ScanMeasurement(
      stamp_ns, CloudView{.fields = {{"x", 0}, {"y", 4}, {"z", 8}},
                          .width = static_cast<uint32_t>(size / kPointBytes),
                          .point_step = kPointBytes,
                          .data = {reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size()}});
}

std::string ExtensionOf(const std::filesystem::path& path) {
  return absl::AsciiStrToLower(path.extension().string());
}

absl::StatusOr<uint64_t> SizeOf(const std::filesystem::path& path) {
  std::error_code error;
  const uint64_t size = std::filesystem::file_size(path, error);
  if (error) return base::BadInput("cannot be read (", error.message(), ").");
  return size;
}

absl::Status ReadWithPcl(const std::filesystem::path& path, const CloudLimits& limits,
                         pcl::PCLPointCloud2& cloud) {
  SUREFOOT_ASSIGN_OR_RETURN(const uint64_t size, SizeOf(path));
  const bool ply = ExtensionOf(path) == ".ply";
  SUREFOOT_RETURN_IF_ERROR(
      (ply ? CheckPlyHeader : CheckPcdHeader)(ReadStart(path, kMaxCloudHeaderBytes), size, limits));
  SUREFOOT_ASSIGN_OR_RETURN(const PclCalls* calls, LoadPcl());
  if (!(ply ? calls->read_ply : calls->read_pcd)(path, cloud)) {
    return base::BadInput("its points do not match its header. It is cut off or damaged.");
  }
  cloud.row_step = cloud.width * cloud.point_step;
  return absl::OkStatus();
}

absl::StatusOr<v1::Measurement> ReadScan(const std::filesystem::path& path, int64_t stamp_ns) {
  if (ExtensionOf(path) == ".bin") {
    SUREFOOT_ASSIGN_OR_RETURN(const uint64_t size, SizeOf(path));
    return ReadKitti(path, size, stamp_ns);
  }
  pcl::PCLPointCloud2 cloud;
  SUREFOOT_RETURN_IF_ERROR(ReadWithPcl(path, {}, cloud));
  return ScanMeasurement(stamp_ns, cloud);
}

template <typename Number>
void ReadAxis(const pcl::PCLPointCloud2& cloud, uint32_t offset, int axis,
              std::vector<Vector3>& points) {
  for (size_t i = 0; i < points.size(); ++i) {
    Number value = 0;
    std::memcpy(&value, &cloud.data[i * cloud.point_step + offset], sizeof value);
    points[i][axis] = value;
  }
}

absl::StatusOr<std::vector<Vector3>> ReadPositions(const std::filesystem::path& path) {
  // PCL counts a cloud's bytes in 32 bits.
  constexpr CloudLimits kOfASite = {.points = 200'000'000, .bytes = UINT32_MAX};
  if (ExtensionOf(path) != ".pcd" && ExtensionOf(path) != ".ply")
    return base::BadInput("it is not a cloud that can be read. Give a .pcd or a .ply.");
  pcl::PCLPointCloud2 cloud;
  SUREFOOT_RETURN_IF_ERROR(ReadWithPcl(path, kOfASite, cloud));
  std::vector<Vector3> points(cloud.data.size() / std::max<size_t>(cloud.point_step, 1));
  for (int axis = 0; axis < 3; ++axis) {
    const std::string name(1, "xyz"[axis]);
    const auto field = std::ranges::find(cloud.fields, name, [](const pcl::PCLPointField& each) {
      return absl::AsciiStrToLower(each.name);
    });
    const int type = field == cloud.fields.end() || field->count == 0 ? 0 : field->datatype;
    if (type == pcl::PCLPointField::FLOAT32) {
      ReadAxis<float>(cloud, field->offset, axis, points);
    } else if (type == pcl::PCLPointField::FLOAT64) {
      ReadAxis<double>(cloud, field->offset, axis, points);
    } else {
      return base::BadInput("it has no field '", name,
                            "' of floats or doubles. Save it with x, y and z.");
    }
  }
  std::erase_if(points, [](const Vector3& point) { return !point.allFinite(); });
  return points;
}

template <typename Number>
absl::Status WriteBinary(const std::filesystem::path& path, std::span<const Number> values,
                         bool has_time) {
  pcl::PCLPointCloud2 cloud;
  for (const char* name : {"x", "y", "z", "time"}) {
    if (cloud.fields.size() == 3 && !has_time) break;
    cloud.fields.push_back({name, cloud.point_step, pcl::traits::asEnum_v<Number>, 1});
    cloud.point_step += sizeof(Number);
  }
  cloud.height = 1;
  cloud.width = values.size() / cloud.fields.size();
  cloud.row_step = values.size_bytes();
  const auto* bytes = reinterpret_cast<const uint8_t*>(values.data());
  cloud.data.assign(bytes, bytes + values.size_bytes());

  SUREFOOT_ASSIGN_OR_RETURN(const PclCalls* calls, LoadPcl());
  // PCL's own writer maps the file into memory, where a full disk is a crash.
  std::ofstream file(path, std::ios::binary);
  file << calls->pcd_header(cloud) << "DATA binary\n";
  file.write(reinterpret_cast<const char*>(cloud.data.data()), std::ssize(cloud.data));
  file.close();
  return file ? absl::OkStatus()
              : absl::DataLossError(path.string() +
                                    ": cannot be written. Check that the disk has room.");
}

}  // namespace

absl::StatusOr<v1::Measurement> ReadCloud(const std::filesystem::path& path, int64_t stamp_ns) try {
  absl::StatusOr<v1::Measurement> scan = ReadScan(path, stamp_ns);
  if (!scan.ok()) return base::BadInput(path.string(), ": ", scan.status().message());
  return scan;
} catch (const std::exception& error) {
  return base::BadInput(path.string(), ": it is damaged (", error.what(), ").");
}

absl::StatusOr<std::vector<Vector3>> ReadSurvey(const std::filesystem::path& path) try {
  absl::StatusOr<std::vector<Vector3>> points = ReadPositions(path);
  if (!points.ok()) return base::BadInput(path.string(), ": ", points.status().message());
  return points;
} catch (const std::exception& error) {
  return base::BadInput(path.string(), ": it is damaged (", error.what(), ").");
}

absl::Status WriteSurvey(const std::filesystem::path& path, std::span<const Vector3> points) {
  return WriteBinary<double>(
      path, {reinterpret_cast<const double*>(points.data()), 3 * points.size()}, false);
}

absl::Status WritePcd(const std::filesystem::path& path, std::span<const float> values,
                      bool has_time) {
  return WriteBinary(path, values, has_time);
}

}  // namespace surefoot::logs
