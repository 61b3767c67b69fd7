#pragma once

#include <grpcpp/impl/service_type.h>

#include <chrono>
#include <memory>
#include <vector>

#include "server/handlers/health.h"
#include "server/handlers/open_calls.h"
#include "server/tokens.h"

namespace surefoot::handlers {

// Says what each RPC needs of its caller, and passes it to its handler.
class Api {
 public:
  Api(const server::Tokens& tokens, session::Registry& registry, server::Services& services,
      server::ThreadPool& workers);

  const std::vector<std::unique_ptr<grpc::Service>>& services() const { return registered_; }
  void Tend() { open_.Tend(); }
  void Drain() { health_.Drain(); }

 private:
  struct Method;
  class Table;

  Reactor* Begin(const Method& method, const grpc::CallbackServerContext& context);

  const server::Tokens& tokens_;
  session::Registry& registry_;
  server::Services& services_;
  server::ThreadPool& workers_;
  OpenCalls open_;
  HealthChecks health_;
  std::vector<std::unique_ptr<grpc::Service>> registered_;
};

}  // namespace surefoot::handlers
