// ROS's own kinds of file. See also McapContainer.
#pragma once

#include <filesystem>

#include "files/container.h"

namespace surefoot::ros {

std::unique_ptr<files::Container> Ros1Container(std::unique_ptr<std::istream> file);
absl::StatusOr<std::unique_ptr<files::Container>> SqliteContainer(
    const std::filesystem::path& path);

inline constexpr std::string_view kRos1Magic = "#ROSBAG V2.0\n";

}  // namespace surefoot::ros
