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
  std::string own_address;  // Where a server in this process listens for other programs too.
};

}  // namespace surefoot::program
