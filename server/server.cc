#include "server/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <algorithm>
#include <mutex>

#include "absl/strings/str_cat.h"
#include "proto/limits.h"
#include "server/handlers/service.h"

namespace surefoot {
namespace {

class GrpcServer final : public Server {
 public:
  explicit GrpcServer(const ServerOptions& options)
      : address_(options.listen),
        pool_(options.icp_threads > 0
                  ? options.icp_threads
                  : std::max(1, static_cast<int>(std::thread::hardware_concurrency()))),
        registry_(options.max_sessions, pool_) {
    static std::once_flag once;
    std::call_once(once, [] {
      grpc::EnableDefaultHealthCheckService(true);
      grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    });
    grpc::ServerBuilder builder;
    builder.RegisterService(&service_);
    builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
    // Otherwise a second server binds a busy port in silence, and takes half of its clients.
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, kWindowBytes);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                               kKeepaliveMs / 4);
    int port = 0;
    if (!address_.empty())
      builder.AddListeningPort(address_, grpc::InsecureServerCredentials(), &port);
    server_ = builder.BuildAndStart();
    if (server_ == nullptr) return;
    server_->GetHealthCheckService()->SetServingStatus(v1::Surefoot::service_full_name(), true);
    if (address_.ends_with(":0")) address_.replace(address_.size() - 1, 1, std::to_string(port));
  }

  ~GrpcServer() override {
    if (server_ == nullptr) return;
    server_->GetHealthCheckService()->Shutdown();
    registry_.Close();
    // The deadline cancels calls that belong to no session, and those whose client does not read.
    server_->Shutdown(std::chrono::system_clock::now() + std::chrono::seconds(1));
  }

  bool running() const { return server_ != nullptr; }
  std::string address() const override { return address_; }

  std::shared_ptr<grpc::Channel> InProcessChannel() override {
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
    return server_->InProcessChannel(arguments);
  }

 private:
  std::string address_;
  IcpPool pool_;
  Registry registry_;
  Service service_{registry_};
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options) {
  auto server = std::make_unique<GrpcServer>(options);
  if (!server->running()) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ", options.listen,
                                               ": the port is in use, or the address is not this "
                                               "computer's. Choose another with --listen."));
  }
  return server;
}

}  // namespace surefoot
