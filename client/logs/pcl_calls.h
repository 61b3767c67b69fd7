// PCL's readers bring over sixty shared libraries, which take about 0.1 s to load. So they are
// called through a module that is loaded when a cloud is first met.
#pragma once

#include <pcl/PCLPointCloud2.h>

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"

namespace surefoot::logs {

struct PclCalls {
  // These return whether the file was whole.
  bool (*read_pcd)(const std::filesystem::path& path, pcl::PCLPointCloud2& cloud);
  bool (*read_ply)(const std::filesystem::path& path, pcl::PCLPointCloud2& cloud);
  // All that comes before the line "DATA binary".
  std::string (*pcd_header)(const pcl::PCLPointCloud2& cloud);
};

// The module's one entry, in pcl/module.cc.
extern "C" const PclCalls* SurefootPclCalls();

absl::StatusOr<const PclCalls*> LoadPcl();

}  // namespace surefoot::logs
