#include <google/protobuf/text_format.h>

#include <iostream>

#include "client/cli/common.h"
#include "client/logs/config_file.h"

namespace surefoot::cli {

absl::Status RunSettings(const SettingsArguments& arguments) {
  v1::SessionConfig config;
  if (!arguments.config.empty())
    SUREFOOT_RETURN_IF_ERROR(logs::ReadConfigFile(arguments.config, config));
  for (const std::string& setting : arguments.settings)
    SUREFOOT_RETURN_IF_ERROR(logs::ApplySetting(setting, config));
  std::string text;
  google::protobuf::TextFormat::PrintToString(config, &text);
  std::cout << text;
  return absl::OkStatus();
}

}  // namespace surefoot::cli
