#pragma once

#include <string>

namespace surefoot::program {

struct ServerArguments {
  std::string address;  // Empty for a server in this process.
  std::string token_file;
  bool tls = false;
  std::string tls_ca;
  std::string tls_cert;
  std::string tls_key;
  double patience_s = 15;
};

}  // namespace surefoot::program
