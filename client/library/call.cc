#include "client/library/call.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/security/credentials.h>

#include "proto/limits.h"
#include "proto/session_id.h"
#include "proto/token.h"

namespace surefoot {

// gRPC aborts the process on a header that it does not allow.
absl::Status Endpoint::Prepare(const std::string& id, grpc::ClientContext& context) const {
  if (!proto::IsToken(token))
    return absl::InvalidArgumentError(
        "the token has a space, or a character that is not ASCII. Give the token alone.");
  if (!token.empty()) context.AddMetadata("authorization", "Bearer " + token);
  if (proto::IsId(id)) context.AddMetadata(proto::kSessionHeader, id);
  // gRPC works on a connection only while somebody waits, and a call on a broken one fails without
  // waiting. Left alone, each step of a TLS handshake would take 5 s.
  constexpr std::chrono::milliseconds kReconnecting(250);
  if (failing && channel->GetState(true) != GRPC_CHANNEL_SHUTDOWN)
    channel->WaitForConnected(std::chrono::system_clock::now() + kReconnecting);
  return absl::OkStatus();
}

absl::Status Endpoint::Explain(const grpc::Status& status) const {
  // The server gives none of the last three, but a proxy does when its server dies.
  for (const grpc::StatusCode code :
       {grpc::UNAVAILABLE, grpc::CANCELLED, grpc::INTERNAL, grpc::UNKNOWN}) {
    if (status.error_code() != code) continue;
    failing = true;
    return absl::UnavailableError(absl::StrCat(
        "cannot reach ", name, " (", status.error_message(),
        "). Check that surefoot-server is running there, and that both ends agree on TLS."));
  }
  failing = false;
  if (status.error_code() != grpc::DEADLINE_EXCEEDED) reached = true;
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

bool Endpoint::Answers(const std::string& id,
                       std::chrono::steady_clock::time_point deadline) const {
  grpc::ClientContext context;
  if (proto::IsId(id)) context.AddMetadata(proto::kSessionHeader, id);
  context.set_deadline(std::chrono::system_clock::now() +
                       (deadline - std::chrono::steady_clock::now()));
  grpc::CompletionQueue events;
  const grpc::Slice nothing;
  const auto rpc = grpc::GenericStub(channel).PrepareUnaryCall(
      &context, "/grpc.health.v1.Health/Check", grpc::ByteBuffer(&nothing, 1), &events);
  grpc::ByteBuffer response;
  grpc::Status status;
  rpc->StartCall();
  rpc->Finish(&response, &status, &status);
  events.Shutdown();
  void* tag = nullptr;
  for (bool ok = false; events.Next(&tag, &ok);) {
  }
  return status.error_code() != grpc::DEADLINE_EXCEEDED && status.error_code() != grpc::UNAVAILABLE;
}

absl::Status Endpoint::StoppedAnswering() const {
  return absl::UnavailableError(
      name + " has stopped answering. Check the link, and that surefoot-server is running there.");
}

void Endpoint::Remember(SessionRecipe recipe) const {
  if (recipe.request.mode() != v1::SESSION_MODE_LIVE) return Forget(recipe.request.id());
  const auto shared = std::make_shared<const SessionRecipe>(std::move(recipe));
  const std::lock_guard lock(mutex);
  recipes[shared->request.id()] = shared;
}

void Endpoint::Forget(const std::string& id) const {
  const std::lock_guard lock(mutex);
  recipes.erase(id);
}

std::shared_ptr<const SessionRecipe> Endpoint::Recall(const std::string& id) const {
  const std::lock_guard lock(mutex);
  const auto found = recipes.find(id);
  return found == recipes.end() ? nullptr : found->second;
}

std::shared_ptr<grpc::Channel> ChannelTo(const std::string& address, const ClientOptions& options) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(proto::kMaxMessageBytes);
  arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  arguments.SetInt(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, proto::kOutputWindowBytes);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, proto::kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  // Streams resume by themselves, so gRPC need not keep copies to retry with.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  // A connection for each client, so that one's scans do not delay another's IMU.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // A web proxy in the environment is not meant for a robot's sensors.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  const bool tls =
      options.tls || !options.root_certificates.empty() || !options.certificate_chain.empty();
  return grpc::CreateCustomChannel(
      address,
      tls ? grpc::SslCredentials(
                {options.root_certificates, options.private_key, options.certificate_chain})
          : grpc::InsecureChannelCredentials(),
      arguments);
}

}  // namespace surefoot
