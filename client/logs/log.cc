#include "client/logs/log.h"

#include "client/logs/config_file.h"
#include "client/logs/folder.h"

namespace surefoot {

absl::StatusOr<Log> OpenLog(const LogOptions& options) {
  std::error_code error;
  if (!std::filesystem::is_directory(options.path, error)) {
    return BadInput(options.path.string(),
                    ": there is no such folder. Give a log folder; docs/formats.md describes one.");
  }
  Log log;
  std::filesystem::path config_file = options.config_file;
  if (config_file.empty()) config_file = FindFile(options.path, "surefoot.yaml").value_or("");
  if (!config_file.empty()) SUREFOOT_RETURN_IF_ERROR(ReadConfigFile(config_file, log.config));
  for (const std::string& setting : options.settings)
    SUREFOOT_RETURN_IF_ERROR(ApplySetting(setting, log.config));
  SUREFOOT_RETURN_IF_ERROR(OpenFolder(options, log));
  return log;
}

}  // namespace surefoot
