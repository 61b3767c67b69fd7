// Keeps a command's outputs from destroying its inputs, each other, or a map.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/program/server_arguments.h"

namespace surefoot::logs {

struct InputPath {
  std::string role;  // For a message: a flag, or such words as "the log".
  std::filesystem::path path;
};
using InputPaths = std::vector<InputPath>;

inline constexpr const char* kConfigurationRole = "the configuration";

struct OutputPath {
  std::string flag;
  std::filesystem::path path;
  bool is_map = false;
  std::string updates;  // The role of the one input that it may replace.
};

// Adds the token and the files of TLS.
void AddInputs(const program::ServerArguments& server, InputPaths& inputs);

// Refuses an output that is an input or another output, by whatever name or link, and one that
// would replace a map with something else. Empty paths, pipes and devices pass.
absl::Status CheckOutputs(const InputPaths& inputs, const std::vector<OutputPath>& outputs);

}  // namespace surefoot::logs
