#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <sys/resource.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <cstdlib>
#include <iostream>
#include <thread>

#include "server/server.h"
#include "server/tune_process.h"

namespace surefoot::server {
namespace {

void AddFlags(CLI::App& app, ServerOptions& options, double& drain_s) {
  const auto address = [](const std::string& text) {
    return text.find(':') == std::string::npos ? "give HOST:PORT" : "";
  };
  // An unset variable in a script must not turn a protection off.
  const auto given = [](const std::string& text) { return text.empty() ? "it is empty" : ""; };
  const auto add_path = [&](const char* flag, std::string& path, const char* type,
                            const char* help) {
    app.add_option(flag, path, help)->type_name(type)->check(given);
  };
  const auto add_number = [&](const char* flag, auto& number, CLI::Validator range,
                              const char* help) {
    app.add_option(flag, number, help)->check(range.description(""))->capture_default_str();
  };
  app.set_version_flag("--version", "surefoot-server " SUREFOOT_VERSION);
  app.add_option("--listen", options.listen, "HOST:PORT or unix:PATH; port 0 picks a free one")
      ->check(address)
      ->capture_default_str();
  add_path("--socket", options.socket, "PATH",
           "Also listen on this Unix socket, for every user of the computer");
  app.add_option("--icp-threads", options.icp_threads,
                 "Threads that register scans; default: one a core")
      ->check(CLI::Range(1, 256));
  add_number("--max-sessions", options.max_sessions, CLI::Range(1, 100'000), "Sessions at once");
  app.add_option("--owner-sessions", options.owner_sessions,
                 "Sessions of one owner; default: seven eighths of all, if there are other owners")
      ->check(CLI::Range(1, 100'000).description(""));
  app.add_option("--owner-memory-gb", options.owner_memory_gigabytes,
                 "What one owner's sessions may hold; default: half of the memory")
      ->check(CLI::Range(1e-3, 1e9).description(""));
  app.add_option("--owner-gb", options.owner_gigabytes,
                 "What one owner may store; default: no limit but --retain-gb")
      ->check(CLI::Range(1e-6, 1e9).description(""));
  app.add_option("--owner-maps-gb", options.owner_map_gigabytes,
                 "What one owner's maps may take; default: 0.5")
      ->check(CLI::Range(1e-6, 1e9).description(""));
  add_number("--idle-timeout", options.idle_timeout_s, CLI::Range(0.1, 1e9),
             "Seconds without input after which a session is stopped");
  add_path("--state-dir", options.state_dir, "DIR",
           "Record sessions here, so that they outlast the server");
  add_number("--retain-gb", options.retain_gigabytes, CLI::Range(0., 1e9),
             "Past this size, the oldest recordings are removed");
  add_number("--retain-days", options.retain_days, CLI::Range(1e-6, 1e6),
             "Past this age, recordings and stopped sessions are removed");
  add_path("--tls-cert", options.tls_cert, "FILE", "The server's certificate chain, in PEM form");
  add_path("--tls-key", options.tls_key, "FILE", "Its private key");
  add_path("--tls-client-ca", options.tls_client_ca, "FILE",
           "Admit only clients whose certificate this authority signed");
  add_path("--tokens", options.tokens, "FILE",
           "Lines of OWNER TOKEN [read-only]; SIGHUP reads it again");
  app.add_flag("--insecure", options.insecure,
               "Listen beyond loopback without TLS and a check of callers");
  app.add_option("--metrics", options.metrics,
                 "Serve Prometheus metrics at http://HOST:PORT/metrics")
      ->type_name("HOST:PORT")
      ->check(address);
  add_number("--drain", drain_s, CLI::Range(0., 3600.),
             "Seconds to fail health checks for, after SIGTERM and before stopping");
  app.footer(
      "Examples:\n  surefoot-server --socket /run/surefoot/surefoot.sock\n"
      "  surefoot-server --listen 0.0.0.0:50051 --state-dir state \\\n"
      "      --tls-cert cert.pem --tls-key key.pem --tokens tokens");
}

// Returns the signals to wait for. It must come before any thread starts, so that no other sees
// them.
sigset_t PrepareProcess() {
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
  google::protobuf::SetLogHandler(nullptr);

  // Each session holds a few files open.
  if (rlimit files = {}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }

  // A file that may not grow, or a log that nobody reads, is an error and not the end.
  std::signal(SIGXFSZ, SIG_IGN);
  std::signal(SIGPIPE, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

int Main(int argc, char** argv) {
  ServerOptions options = {.listen = "127.0.0.1:50051", .log = [](const std::string& line) {
                             std::fputs(line.c_str(), stderr);
                           }};
  double drain_s = 0;
  CLI::App app("Serves state estimates for legged robots over gRPC.", "surefoot-server");
  AddFlags(app, options, drain_s);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }

  const sigset_t signals = PrepareProcess();
  const auto started = Server::Start(options);
  if (!started.ok()) {
    std::cerr << "surefoot-server: " << started.status().message() << '\n';
    return absl::IsInvalidArgument(started.status()) ? 2 : 1;
  }
  Server& server = **started;
  std::cout << "listening on " << server.address() << std::endl;
  for (int received = 0; sigwait(&signals, &received) == 0 && received == SIGHUP;) server.Reload();
  server.Drain();
  std::this_thread::sleep_for(std::chrono::duration<double>(drain_s));
  return 0;
}

}  // namespace
}  // namespace surefoot::server

int main(int argc, char** argv) try {
  surefoot::server::TuneProcess();
  return surefoot::server::Main(argc, argv);
} catch (const std::exception& error) {
  std::cerr << "surefoot-server: " << error.what() << '\n';
  return 1;
}
