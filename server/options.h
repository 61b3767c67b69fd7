#pragma once

#include <functional>
#include <string>

namespace surefoot::server {

// As the flags of surefoot-server. An empty text turns its feature off.
struct ServerOptions {
  std::string listen;   // HOST:PORT or unix:PATH.
  int icp_threads = 0;  // Zero means one for each core.
  int max_sessions = 256;
  double idle_timeout_s = 3600;

  std::string state_dir;
  double retain_gigabytes = 20;
  double retain_days = 30;

  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  std::string tokens;
  bool insecure = false;

  std::string metrics;                               // HOST:PORT.
  std::function<void(const std::string& line)> log;  // Called from any thread.

  std::string socket;  // A path at which every user of the computer can reach it too.

  // For each owner. Zero means the default.
  int owner_sessions = 0;
  double owner_memory_gigabytes = 0;
  double owner_gigabytes = 0;
  double owner_map_gigabytes = 0;
};

}  // namespace surefoot::server
