// What the bridge checks before it opens the bus.
#pragma once

#include <filesystem>

#include "absl/status/statusor.h"
#include "client/bridge/options.h"
#include "surefoot/v1/config.pb.h"

namespace surefoot::bridge {

// What is wrong with the file itself is told at once. The URDF may still come from the robot; if
// the settings name a file, `urdf` is set to that.
absl::StatusOr<v1::SessionConfig> ReadSettings(const Options& options, std::filesystem::path& urdf);

// A full disk passes, since it may have room later and must not keep the robot waiting.
absl::Status CheckSavedMap(const Options& options, const std::filesystem::path& urdf);

}  // namespace surefoot::bridge
