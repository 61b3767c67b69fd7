#include "client/library/client.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <random>

#include "client/library/call.h"

namespace surefoot {
namespace {

using Stub = v1::Surefoot::Stub;

constexpr std::chrono::seconds kDeadline(20);

std::shared_ptr<grpc::Channel> ChannelTo(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  arguments.SetInt(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, kWindowBytes);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // A web proxy in the environment is not meant for a robot's sensors.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
}

template <typename Request, typename Response>
absl::StatusOr<Response> Call(const std::shared_ptr<grpc::Channel>& channel,
                              const std::string& server,
                              grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                           Response*),
                              const std::string& id, const Request& request) {
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + kDeadline);
  RouteTo(id, context);
  Response response;
  const grpc::Status status = (Stub(channel).*method)(&context, request, &response);
  if (!status.ok()) return FromGrpc(status, server);
  return response;
}

}  // namespace

Client::Client(const std::string& address) : Client(ChannelTo(address), address) {}

Client::Client(std::shared_ptr<grpc::Channel> channel, std::string name)
    : channel_(std::move(channel)), name_(std::move(name)) {}

absl::StatusOr<v1::Session> Client::CreateSession(const v1::SessionConfig& config,
                                                  v1::SessionMode mode,
                                                  const std::string& id) const {
  v1::CreateSessionRequest request;
  // Named here rather than by the server, so that a proxy routes this call like the later ones.
  request.set_id(id.empty()
                     ? absl::StrCat("session-", absl::Hex(std::random_device()(), absl::kZeroPad8))
                     : id);
  request.set_mode(mode);
  *request.mutable_config() = config;
  return Call(channel_, name_, &Stub::CreateSession, request.id(), request);
}

absl::StatusOr<v1::Session> Client::GetSession(const std::string& id) const {
  v1::GetSessionRequest request;
  request.set_id(id);
  return Call(channel_, name_, &Stub::GetSession, id, request);
}

absl::StatusOr<std::vector<v1::Session>> Client::ListSessions() const {
  const auto response = Call(channel_, name_, &Stub::ListSessions, "", v1::ListSessionsRequest());
  if (!response.ok()) return response.status();
  return std::vector<v1::Session>(response->sessions().begin(), response->sessions().end());
}

absl::Status Client::DeleteSession(const std::string& id) const {
  v1::DeleteSessionRequest request;
  request.set_id(id);
  return Call(channel_, name_, &Stub::DeleteSession, id, request).status();
}

std::unique_ptr<Stream> Client::OpenStream(const std::string& id, Stream::Options options) const {
  return StartStream(channel_, name_, id, std::move(options));
}

absl::Status Client::Watch(const std::string& id, double max_rate_hz,
                           const std::function<bool(const v1::Estimate&)>& see) const {
  grpc::ClientContext context;
  RouteTo(id, context);
  v1::WatchRequest request;
  request.set_session_id(id);
  request.set_max_rate(max_rate_hz);
  Stub stub(channel_);
  const auto reader = stub.Watch(&context, request);
  bool wanted = true;
  for (v1::Estimate estimate; reader->Read(&estimate);) {
    wanted = wanted && see(estimate);
    if (!wanted) context.TryCancel();
  }
  const grpc::Status status = reader->Finish();
  return wanted ? FromGrpc(status, name_) : absl::OkStatus();
}

}  // namespace surefoot
