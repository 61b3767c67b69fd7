#include "client/logs/cloud_file.h"

#include <pcl/console/print.h>
#include <pcl/io/pcd_io.h>
#include <pcl/io/ply_io.h>

#include <fstream>

#include "absl/strings/ascii.h"
#include "client/library/pcl.h"
#include "client/logs/cloud_header.h"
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

// Given a plain binary body, PCL spends most of its time on looking for NaN, which the session
// does.
bool ReadPcd(const std::filesystem::path& path, pcl::PCLPointCloud2& cloud) {
  constexpr int kBinary = 1;
  Eigen::Vector4f origin;
  Eigen::Quaternionf orientation;
  int version = 0;
  int encoding = 0;
  unsigned body = 0;
  pcl::PCDReader reader;
  std::ifstream file(path, std::ios::binary);
  if (reader.readHeader(file, cloud, origin, orientation, version, encoding, body) < 0)
    return false;
  if (encoding != kBinary) return reader.read(path, cloud) >= 0;
  return file.seekg(body)
      .read(reinterpret_cast<char*>(cloud.data.data()), std::ssize(cloud.data))
      .good();
}

absl::StatusOr<v1::Measurement> ReadWithPcl(const std::filesystem::path& path, int64_t stamp_ns) {
  std::error_code error;
  const uint64_t size = std::filesystem::file_size(path, error);
  if (error) return base::BadInput("cannot be read (", error.message(), ").");
  const std::string extension = absl::AsciiStrToLower(path.extension().string());
  if (extension == ".bin") return ReadKitti(path, size, stamp_ns);

  const bool ply = extension == ".ply";
  SUREFOOT_RETURN_IF_ERROR(
      (ply ? CheckPlyHeader : CheckPcdHeader)(ReadStart(path, kMaxCloudHeaderBytes), size));
  pcl::PCLPointCloud2 cloud;
  if (!(ply ? pcl::PLYReader().read(path, cloud) >= 0 : ReadPcd(path, cloud))) {
    return base::BadInput("its points do not match its header. It is cut off or damaged.");
  }
  cloud.row_step = cloud.width * cloud.point_step;
  return ScanMeasurement(stamp_ns, cloud);
}

// PCL's own messages name its functions rather than the file.
void SilencePcl() {
  [[maybe_unused]] static const bool kOnce =
      (pcl::console::setVerbosityLevel(pcl::console::L_ALWAYS), true);
}

}  // namespace

absl::StatusOr<v1::Measurement> ReadCloud(const std::filesystem::path& path, int64_t stamp_ns) try {
  SilencePcl();
  absl::StatusOr<v1::Measurement> scan = ReadWithPcl(path, stamp_ns);
  if (!scan.ok()) return base::BadInput(path.string(), ": ", scan.status().message());
  return scan;
} catch (const std::exception& error) {
  return base::BadInput(path.string(), ": it is damaged (", error.what(), ").");
}

absl::Status WritePcd(const std::filesystem::path& path, std::span<const float> values,
                      bool has_time) {
  pcl::PCLPointCloud2 cloud;
  for (const char* name : {"x", "y", "z", "time"}) {
    if (cloud.fields.size() == 3 && !has_time) break;
    cloud.fields.push_back({name, cloud.point_step, pcl::PCLPointField::FLOAT32, 1});
    cloud.point_step += sizeof(float);
  }
  cloud.height = 1;
  cloud.width = values.size() / cloud.fields.size();
  cloud.row_step = values.size_bytes();
  const auto* bytes = reinterpret_cast<const uint8_t*>(values.data());
  cloud.data.assign(bytes, bytes + values.size_bytes());

  // PCL's own writer maps the file into memory, where a full disk is a crash.
  std::ofstream file(path, std::ios::binary);
  file << pcl::PCDWriter().generateHeaderBinary(cloud, Eigen::Vector4f::Zero(),
                                                Eigen::Quaternionf::Identity())
       << "DATA binary\n";
  file.write(reinterpret_cast<const char*>(cloud.data.data()), std::ssize(cloud.data));
  file.close();
  return file ? absl::OkStatus()
              : absl::DataLossError(path.string() +
                                    ": cannot be written. Check that the disk has room.");
}

}  // namespace surefoot::logs
