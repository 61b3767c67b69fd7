#include "server/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <mutex>

#include "core/base/status.h"
#include "proto/limits.h"
#include "server/credentials.h"
#include "server/handlers/service.h"

namespace surefoot::server {
namespace {

// Also the longest that a measurement waits to be written and acknowledged.
constexpr std::chrono::milliseconds kTendPeriod(200);
constexpr std::chrono::seconds kSweepPeriod(30);

constexpr int kWorkers = 8;
constexpr int kWorkersOfAnOwner = 4;

// Only reflection has threads of gRPC's own, one for each call. It needs no token.
constexpr int kReflectionThreads = 4;
constexpr int kMaxCallsPerConnection = 1024;

int IcpThreads(const ServerOptions& options) {
  return options.icp_threads > 0
             ? options.icp_threads
             : std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

session::Registry::Limits LimitsOf(const ServerOptions& options) {
  const double memory =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  return {static_cast<size_t>(options.max_sessions),
          std::chrono::duration<double>(options.idle_timeout_s),
          static_cast<size_t>(options.owner_sessions),
          options.owner_memory_gigabytes > 0 ? 1e9 * options.owner_memory_gigabytes : memory / 2,
          1e9 * (options.owner_map_gigabytes > 0 ? options.owner_map_gigabytes : 0.5)};
}

// gRPC replaces a socket file even while another server listens on it.
absl::Status CheckFree(const std::string& address) {
  if (!address.starts_with("unix:")) return absl::OkStatus();
  sockaddr_un name = {AF_UNIX};
  address.substr(address.starts_with("unix:///") ? 7 : 5)
      .copy(name.sun_path, sizeof name.sun_path - 1);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  const bool used = connect(probe, reinterpret_cast<const sockaddr*>(&name), sizeof name) == 0 ||
                    errno == EAGAIN || errno == EACCES;
  close(probe);
  if (!used) return absl::OkStatus();
  return absl::UnavailableError(
      absl::StrCat("cannot listen on ", address,
                   ": the socket is in use. Stop the other server, or choose another path."));
}

void SetLimits(grpc::ServerBuilder& builder) {
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(kReflectionThreads));
  builder.SetMaxReceiveMessageSize(proto::kMaxMessageBytes);
  builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS, kMaxCallsPerConnection);
  // gRPC 1.51 unpacks a message before it checks its size.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  // Otherwise a second server binds a busy port in silence, and takes half of its clients.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // The probe stays on: without it, gRPC 1.51 holds a whole connection to a window of 64 KiB.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 1);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, proto::kKeepaliveMs);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                             proto::kKeepaliveMs / 4);
}

class GrpcServer final : public Server {
 public:
  GrpcServer(const ServerOptions& options, std::optional<storage::Store> store)
      : options_(options),
        address_(options.listen),
        services_(IcpThreads(options), options.log),
        registry_(LimitsOf(options), std::move(store), services_) {}

  ~GrpcServer() override {
    if (server_ != nullptr) {
      Drain();
      sweeper_.Stop();
      services_.housekeeper.Stop();
      registry_.Close();
      // The deadline cancels calls that belong to no session, and those whose client does not read.
      server_->Shutdown(std::chrono::system_clock::now() + std::chrono::seconds(1));
      services_.log.Info("server_stopped");
    }
    workers_.Stop();
    services_.live.Stop();
    services_.icp.Stop();
    services_.background.Stop();
    services_.maps.Stop();
  }

  absl::Status Run(const std::shared_ptr<grpc::ServerCredentials>& credentials) {
    if (!options_.tokens.empty()) SUREFOOT_RETURN_IF_ERROR(tokens_.Load(options_.tokens));
    registry_.SetShared(tokens_.several_owners());
    if (!options_.metrics.empty()) {
      SUREFOOT_ASSIGN_OR_RETURN(metrics_address_, services_.metrics.Expose(options_.metrics));
    }
    SUREFOOT_RETURN_IF_ERROR(Listen(credentials));
    services_.housekeeper.Start(kTendPeriod, [this] {
      registry_.Tend();
      api_.Tend();
    });
    if (registry_.store()) {
      // An owner's own limit is looked at more often, so that it cannot get far beyond it.
      sweeper_.Start(options_.owner_gigabytes > 0 ? kSweepPeriod / 15 : kSweepPeriod,
                     [this] { registry_.Sweep(); });
      sweeper_.Hurry();
    }
    services_.log.Info(
        "server_started",
        {{"listen", address_}, {"metrics", metrics_address_}, {"state_dir", options_.state_dir}});
    return absl::OkStatus();
  }

  std::string address() const override { return address_; }
  std::string metrics_address() const override { return metrics_address_; }

  void Reload() override {
    if (options_.tokens.empty()) return;
    const absl::Status status = tokens_.Load(options_.tokens);
    registry_.SetShared(tokens_.several_owners());
    if (status.ok()) return services_.log.Info("tokens_reloaded");
    services_.log.Warn("tokens_kept", {{"message", std::string(status.message())}});
  }

  void Drain() override { api_.Drain(); }

  std::shared_ptr<grpc::Channel> InProcessChannel() override {
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(proto::kMaxMessageBytes);
    return server_->InProcessChannel(arguments);
  }

 private:
  absl::Status Listen(const std::shared_ptr<grpc::ServerCredentials>& credentials) {
    static std::once_flag once;
    std::call_once(once, grpc::reflection::InitProtoReflectionServerBuilderPlugin);
    grpc::ServerBuilder builder;
    for (const auto& service : api_.services()) builder.RegisterService(service.get());
    SUREFOOT_RETURN_IF_ERROR(CheckFree(address_));
    if (!options_.socket.empty()) {
      SUREFOOT_RETURN_IF_ERROR(CheckFree("unix:" + options_.socket));
      builder.AddListeningPort("unix:" + options_.socket, credentials);
    }
    SetLimits(builder);
    int port = 0;
    if (!address_.empty()) builder.AddListeningPort(address_, credentials, &port);
    server_ = builder.BuildAndStart();
    if (server_ == nullptr) {
      return absl::UnavailableError(absl::StrCat(
          "cannot listen on ", address_,
          ": the port is in use, or the address is not this computer's. Choose "
          "another with --listen.",
          options_.socket.empty() ? ""
                                  : " Or the folder of --socket is missing, or cannot be written.",
          options_.tls_key.empty()
              ? ""
              : " Or --tls-key is encrypted, or is not the key of --tls-cert."));
    }
    if (!options_.socket.empty()) chmod(options_.socket.c_str(), 0666);
    if (address_.ends_with(":0")) address_.replace(address_.size() - 1, 1, std::to_string(port));
    return absl::OkStatus();
  }

  const ServerOptions options_;
  std::string address_;
  std::string metrics_address_;
  Tokens tokens_;
  Services services_;
  session::Registry registry_;
  ThreadPool workers_{kWorkers, kWorkersOfAnOwner};
  Ticker sweeper_;
  handlers::Api api_{tokens_, registry_, services_, workers_};
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options) {
  SUREFOOT_ASSIGN_OR_RETURN(const auto credentials, CredentialsFor(options));
  std::optional<storage::Store> store;
  if (!options.state_dir.empty()) {
    SUREFOOT_ASSIGN_OR_RETURN(
        store,
        storage::Store::Open(options.state_dir, {options.retain_gigabytes, options.retain_days,
                                                 options.owner_gigabytes}));
  }
  auto server = std::make_unique<GrpcServer>(options, std::move(store));
  SUREFOOT_RETURN_IF_ERROR(server->Run(credentials));
  return server;
}

}  // namespace surefoot::server
