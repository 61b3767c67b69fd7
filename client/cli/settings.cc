#include <google/protobuf/text_format.h>

#include <iostream>

#include "client/cli/common.h"
#include "client/logs/config_file.h"

namespace surefoot::cli {

absl::Status RunSettings(const SettingsArguments& arguments) {
  v1::SessionConfig config;
  SUREFOOT_RETURN_IF_ERROR(logs::ReadConfig(arguments.config, arguments.settings, config));
  std::string text;
  google::protobuf::TextFormat::PrintToString(config, &text);
  std::cout << text;
  return absl::OkStatus();
}

}  // namespace surefoot::cli
