#include "client/cli/common.h"

#include <algorithm>

#include "client/cli/terminal.h"

namespace surefoot::cli {

absl::StatusOr<Connection> Connection::Open(const std::string& address) {
  if (!address.empty()) return Connection{nullptr, Client(address)};
  SUREFOOT_ASSIGN_OR_RETURN(std::unique_ptr<Server> server, Server::Start({}));
  Client client(server->InProcessChannel());
  return Connection{std::move(server), std::move(client)};
}

LogOptions ToLogOptions(const LogArguments& arguments) {
  const auto wanted = [&](const char* sensor) {
    return std::ranges::count(arguments.without, sensor) == 0;
  };
  return {arguments.path,
          arguments.config,
          arguments.settings,
          {wanted("imu"), wanted("legs"), wanted("lidar"), wanted("gps")},
          ShowWarning};
}

}  // namespace surefoot::cli
