#include <pcl/console/print.h>
#include <pcl/io/pcd_io.h>
#include <pcl/io/ply_io.h>

#include <fstream>

#include "client/logs/pcl_calls.h"

namespace surefoot::logs {
namespace {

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

bool ReadPly(const std::filesystem::path& path, pcl::PCLPointCloud2& cloud) {
  return pcl::PLYReader().read(path, cloud) >= 0;
}

std::string PcdHeader(const pcl::PCLPointCloud2& cloud) {
  return pcl::PCDWriter().generateHeaderBinary(cloud, Eigen::Vector4f::Zero(),
                                               Eigen::Quaternionf::Identity());
}

}  // namespace

const PclCalls* SurefootPclCalls() {
  // PCL's own messages name its functions rather than the file.
  pcl::console::setVerbosityLevel(pcl::console::L_ALWAYS);
  static constexpr PclCalls kCalls = {ReadPcd, ReadPly, PcdHeader};
  return &kCalls;
}

}  // namespace surefoot::logs
