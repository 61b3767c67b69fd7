#include "client/logs/output_check.h"

#include <span>

#include "client/logs/map_file.h"
#include "core/base/status.h"
#include "files/file.h"

namespace surefoot::logs {
namespace {

namespace fs = std::filesystem;

bool IsSameFile(const fs::path& a, const fs::path& b) {
  if (a.empty() || b.empty()) return false;
  std::error_code error;
  if (fs::exists(a, error)) return fs::is_regular_file(a, error) && fs::equivalent(a, b, error);
  return !fs::exists(b, error) && files::FollowLinks(a) == files::FollowLinks(b);
}

absl::Status CheckOutput(const OutputPath& output, const InputPaths& inputs,
                         std::span<const OutputPath> others) {
  const auto refuse = [&](const std::string& cause) {
    return base::BadInput(output.flag, " ", output.path.string(), ": ", cause,
                          ". Give another file.");
  };
  std::error_code error;
  if (fs::is_directory(output.path, error)) return refuse("it is a folder");
  for (const InputPath& input : inputs) {
    if (input.role != output.updates && IsSameFile(output.path, input.path))
      return refuse(absl::StrCat("that would destroy an input (", input.role, ")"));
  }
  for (const OutputPath& other : others) {
    if (IsSameFile(output.path, other.path))
      return refuse(absl::StrCat(other.flag, " writes the same file"));
  }
  if (!output.is_map && IsMapFile(output.path)) return refuse("that would destroy a map");
  return absl::OkStatus();
}

}  // namespace

void AddInputs(const program::ServerArguments& server, InputPaths& inputs) {
  inputs.insert(inputs.end(), {{"--token-file", server.token_file},
                               {"--tls-ca", server.tls_ca},
                               {"--tls-cert", server.tls_cert},
                               {"--tls-key", server.tls_key}});
}

absl::Status CheckOutputs(const InputPaths& inputs, const std::vector<OutputPath>& outputs) {
  for (size_t i = 0; i < outputs.size(); ++i)
    SUREFOOT_RETURN_IF_ERROR(CheckOutput(outputs[i], inputs, std::span(outputs).first(i)));
  return absl::OkStatus();
}

}  // namespace surefoot::logs
