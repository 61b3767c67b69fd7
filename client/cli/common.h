// What several subcommands share.
#pragma once

#include <memory>
#include <string>

#include "client/cli/commands.h"
#include "client/library/client.h"
#include "client/logs/log.h"
#include "server/server.h"

namespace surefoot::cli {

// A client of the server at `address` or, if that is empty, of one in this process.
struct Connection {
  static absl::StatusOr<Connection> Open(const std::string& address);

  std::unique_ptr<Server> embedded;
  Client client;
};

LogOptions ToLogOptions(const LogArguments& arguments);

}  // namespace surefoot::cli
