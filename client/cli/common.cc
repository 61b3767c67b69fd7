#include "client/cli/common.h"

#include <algorithm>
#include <cstdlib>
#include <limits>

#include "client/program/terminal.h"

namespace surefoot::cli {

logs::LogOptions ToLogOptions(const LogArguments& arguments) {
  return {arguments.path, arguments.config, arguments.settings,
          logs::SensorSet::Without(arguments.without), program::ShowWarning};
}

std::string NameOf(const std::string& path) {
  std::error_code error;
  const std::filesystem::path whole = std::filesystem::absolute(path, error).lexically_normal();
  return (whole.has_filename() ? whole : whole.parent_path()).filename();
}

std::filesystem::path FindUrdf(const std::filesystem::path& log, const std::string& xml) {
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(log, error)) {
    if (entry.path().extension() == ".urdf" && logs::ReadText(entry.path()).value_or("") == xml)
      return entry.path();
  }
  return {};
}

std::string& CommandLine() {
  static std::string line;
  return line;
}

absl::Status WriteReport(report::Page page, logs::OutputFile& file) {
  page.command = CommandLine();
  file.Write(report::ToHtml(page));
  return file.Commit();
}

}  // namespace surefoot::cli
