#include "client/program/connection.h"

#include <cmath>
#include <limits>

#include "absl/strings/ascii.h"
#include "core/base/status.h"
#include "files/file.h"
#include "proto/token.h"

namespace surefoot::program {
namespace {

absl::StatusOr<std::string> ReadIfGiven(const char* flag, const std::string& path) {
  if (path.empty()) return std::string();
  const absl::StatusOr<std::string> text = files::ReadWhole(path);
  if (!text.ok())
    return base::BadInput(flag, ": ", text.status().message(), ". Give a file that can be read.");
  if (text->empty()) return base::BadInput(flag, ": ", path, " is empty. Give another file.");
  return proto::PlainAscii(*text);
}

// A token is never an argument, which other users of the computer could see.
absl::StatusOr<ClientOptions> ToClientOptions(const ServerArguments& server) {
  ClientOptions options = {
      .tls = server.tls,
      .patience = std::chrono::milliseconds(std::llround(1000 * server.patience_s))};
  SUREFOOT_ASSIGN_OR_RETURN(options.token, ReadIfGiven("--token-file", server.token_file));
  if (const char* token = std::getenv("SUREFOOT_TOKEN"); token != nullptr && options.token.empty())
    options.token = token;
  absl::StripAsciiWhitespace(&options.token);
  SUREFOOT_ASSIGN_OR_RETURN(options.root_certificates, ReadIfGiven("--tls-ca", server.tls_ca));
  SUREFOOT_ASSIGN_OR_RETURN(options.certificate_chain, ReadIfGiven("--tls-cert", server.tls_cert));
  SUREFOOT_ASSIGN_OR_RETURN(options.private_key, ReadIfGiven("--tls-key", server.tls_key));
  return options;
}

}  // namespace

absl::StatusOr<Connection> Connection::Open(const ServerArguments& arguments) {
  if (!arguments.address.empty()) {
    SUREFOOT_ASSIGN_OR_RETURN(const ClientOptions options, ToClientOptions(arguments));
    return Connection{nullptr, Client(arguments.address, options)};
  }
  SUREFOOT_ASSIGN_OR_RETURN(
      std::unique_ptr<server::Server> server,
      server::Server::Start({.listen = arguments.own_address,
                             .idle_timeout_s = std::numeric_limits<double>::infinity()}));
  Client client(server->InProcessChannel());
  return Connection{std::move(server), std::move(client)};
}

}  // namespace surefoot::program
