#include "server/credentials.h"

#include <arpa/inet.h>
#include <grpcpp/security/server_credentials.h>

#include "core/base/status.h"
#include "files/file.h"

namespace surefoot::server {
namespace {

bool IsLocal(const std::string& address) {
  if (address.empty() || address.starts_with("unix:") || address.starts_with("unix-abstract:"))
    return true;
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr number = {};
  return host == "localhost" || host == "[::1]" ||
         (inet_pton(AF_INET, host.c_str(), &number) == 1 &&
          ntohl(number.s_addr) >> 24 == IN_LOOPBACKNET);
}

absl::StatusOr<std::string> ReadPem(const char* flag, const std::string& path,
                                    const char* content) {
  absl::StatusOr<std::string> pem = files::ReadWhole(path);
  if (!pem.ok())
    return base::BadInput(flag, ": ", pem.status().message(), ". Give a file that can be read.");
  if (pem->find(absl::StrCat(content, "-----")) == std::string::npos)
    return base::BadInput(flag, ": ", path, " holds no ", content, ". Give one in PEM form.");
  return pem;
}

}  // namespace

absl::StatusOr<std::shared_ptr<grpc::ServerCredentials>> CredentialsFor(
    const ServerOptions& options) {
  const bool tls =
      !options.tls_cert.empty() || !options.tls_key.empty() || !options.tls_client_ca.empty();
  const bool checks_callers = !options.tokens.empty() || !options.tls_client_ca.empty();
  if (!(tls && checks_callers) && !options.insecure && !IsLocal(options.listen)) {
    return base::BadInput(
        "--listen ", options.listen, ": other computers could ",
        checks_callers ? "read the tokens and the traffic" : "use the server",
        ". Give --tls-cert and --tls-key with --tokens or --tls-client-ca, or else --insecure.");
  }
  if (!tls) return grpc::InsecureServerCredentials();
  if (options.tls_cert.empty() || options.tls_key.empty())
    return base::BadInput(
        "TLS needs a certificate and its key. Give both --tls-cert and --tls-key.");

  grpc::SslServerCredentialsOptions ssl;
  auto& [key, chain] = ssl.pem_key_cert_pairs.emplace_back();
  SUREFOOT_ASSIGN_OR_RETURN(chain, ReadPem("--tls-cert", options.tls_cert, "CERTIFICATE"));
  SUREFOOT_ASSIGN_OR_RETURN(key, ReadPem("--tls-key", options.tls_key, "PRIVATE KEY"));
  if (!options.tls_client_ca.empty()) {
    SUREFOOT_ASSIGN_OR_RETURN(ssl.pem_root_certs,
                              ReadPem("--tls-client-ca", options.tls_client_ca, "CERTIFICATE"));
    ssl.client_certificate_request = GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY;
  }
  return grpc::SslServerCredentials(ssl);
}

}  // namespace surefoot::server
