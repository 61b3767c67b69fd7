// The flags that the command line and the bridge share.
#pragma once

#include <CLI/CLI.hpp>

#include "client/program/server_arguments.h"

namespace surefoot::program {

inline void AddServer(CLI::App& command, ServerArguments& server) {
  const auto add = [&](const char* flag, auto& value, const char* type, const char* help) {
    return command.add_option(flag, value, help)->type_name(type)->group("Server");
  };
  add("--server", server.address, "HOST:PORT",
      server.address.empty() ? "Use this server instead of this process"
                             : "Where the server listens")
      ->capture_default_str();
  add("--token-file", server.token_file, "FILE",
      "Holds the bearer token; default: $SUREFOOT_TOKEN");
  command.add_flag("--tls", server.tls, "Use TLS, trusting the system's authorities")
      ->group("Server");
  add("--tls-ca", server.tls_ca, "FILE", "Use TLS, trusting this authority");
  CLI::Option* certificate =
      add("--tls-cert", server.tls_cert, "FILE", "This client's certificate, for mutual TLS");
  certificate->needs(
      add("--tls-key", server.tls_key, "FILE", "Its private key")->needs(certificate));
  add("--patience", server.patience_s, "SECONDS",
      "How long to wait for a server that has gone away")
      ->check(CLI::Range(0., 1e6).description(""))
      ->capture_default_str();
}

}  // namespace surefoot::program
