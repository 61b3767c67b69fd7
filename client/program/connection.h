#pragma once

#include <memory>

#include "client/library/client.h"
#include "client/program/server_arguments.h"
#include "server/server.h"

namespace surefoot::program {

// A client of the server that is named or, if none is, of one in this process.
struct Connection {
  static absl::StatusOr<Connection> Open(const ServerArguments& arguments);

  std::unique_ptr<server::Server> embedded;
  Client client;
};

}  // namespace surefoot::program
