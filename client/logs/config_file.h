// surefoot.yaml and --set, which both map onto the configuration's schema by its field names.
#pragma once

#include <google/protobuf/message.h>

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/status.h"

namespace surefoot::logs {

// Paths in the file are relative to it. `robot.urdf` is replaced by the text of that file, whose
// path goes to `urdf`.
absl::Status ReadConfigFile(const std::filesystem::path& path, google::protobuf::Message& config,
                            std::filesystem::path* urdf = nullptr);

// KEY=VALUE, with a dotted key and a YAML value. A path is relative to the working directory.
absl::Status ApplySetting(const std::string& setting, google::protobuf::Message& config,
                          std::filesystem::path* urdf = nullptr);

// The file at `path`, if that is not empty, and then each of the `settings`.
absl::Status ReadConfig(const std::filesystem::path& path, const std::vector<std::string>& settings,
                        google::protobuf::Message& config, std::filesystem::path* urdf = nullptr);

// The fields that are set and not empty.
std::string ToYaml(const google::protobuf::Message& config);

}  // namespace surefoot::logs
