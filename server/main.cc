#include <grpc/support/log.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <cstdlib>
#include <iostream>

#include "server/server.h"

int main(int argc, char** argv) try {
  surefoot::ServerOptions options{.listen = "127.0.0.1:50051"};
  CLI::App app("Serves state estimates for legged robots over gRPC.", "surefoot-server");
  app.set_version_flag("--version", "surefoot-server " SUREFOOT_VERSION);
  app.add_option("--listen", options.listen, "HOST:PORT or unix:PATH; port 0 picks a free one")
      ->check([](const std::string& text) {
        return text.find(':') == std::string::npos ? "give HOST:PORT" : "";
      })
      ->capture_default_str();
  app.add_option("--icp-threads", options.icp_threads,
                 "Threads that register scans; default: one a core")
      ->check(CLI::Range(1, 256));
  app.add_option("--max-sessions", options.max_sessions, "Sessions at once")
      ->check(CLI::Range(1, 100'000))
      ->capture_default_str();
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }

  // Blocked before any thread starts, so that only the wait below sees them.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});

  const auto server = surefoot::Server::Start(options);
  if (!server.ok()) {
    std::cerr << "surefoot-server: " << server.status().message() << '\n';
    return 1;
  }
  std::cout << "listening on " << (*server)->address() << std::endl;
  int received = 0;
  sigwait(&signals, &received);
  return 0;
} catch (const std::exception& error) {
  std::cerr << "surefoot-server: " << error.what() << '\n';
  return 1;
}
