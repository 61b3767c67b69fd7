// What several subcommands share.
#pragma once

#include <memory>
#include <string>

#include "client/cli/commands.h"
#include "client/logs/log_files.h"
#include "client/logs/output_file.h"
#include "client/program/connection.h"
#include "client/report/page.h"

namespace surefoot::cli {

logs::LogOptions ToLogOptions(const LogArguments& arguments);

// The last part of a path, for a title.
std::string NameOf(const std::string& path);

// The file in a log's folder that holds this URDF. Empty if there is none.
std::filesystem::path FindUrdf(const std::filesystem::path& log, const std::string& xml);
inline constexpr const char* kAddUrdf =
    "# Add robot.urdf, unless the bag has a robot_description.\n";

absl::Status WriteReport(report::Page page, logs::OutputFile& file);

}  // namespace surefoot::cli
