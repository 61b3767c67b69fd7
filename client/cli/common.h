// What several subcommands share.
#pragma once

#include <memory>
#include <string>

#include "client/cli/commands.h"
#include "client/library/client.h"
#include "client/logs/log.h"
#include "client/logs/output_file.h"
#include "client/report/page.h"
#include "server/server.h"

namespace surefoot::cli {

// A client of the server that is named or, if none is, of one in this process.
struct Connection {
  static absl::StatusOr<Connection> Open(const ServerArguments& arguments);

  std::unique_ptr<Server> embedded;
  Client client;
};

LogOptions ToLogOptions(const LogArguments& arguments);

// The last part of a path, for a title.
std::string NameOf(const std::string& path);

// The file in a log's folder that holds this URDF. Empty if there is none.
std::filesystem::path FindUrdf(const std::filesystem::path& log, const std::string& xml);
inline constexpr const char* kAddUrdf =
    "# Add robot.urdf, unless the bag has a robot_description.\n";

absl::Status WriteReport(const report::Page& page, OutputFile& file);

}  // namespace surefoot::cli
