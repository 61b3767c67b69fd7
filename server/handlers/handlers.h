// One handler for each RPC. They only convert and pass on. Messages come as bytes, so that nothing
// is parsed before its sender and its size have been checked.
#pragma once

#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/server_callback.h>

#include <string>

#include "server/session/registry.h"

namespace surefoot {

// What a handler has to work with.
struct Call {
  // Counts how the call ended, and gives that in gRPC's terms.
  grpc::Status End(const absl::Status& status) const;

  const char* method;
  absl::StatusOr<std::string> owner;  // Or why the caller is refused.
  Registry& registry;
  Services& services;
  ThreadPool& workers;  // For all that may wait, which gRPC's own threads must not.
};

// Each empties `bytes`, and refuses a message that is too large or malformed.
absl::Status Parse(grpc::ByteBuffer& bytes, google::protobuf::Message& message);
absl::Status Parse(grpc::ByteBuffer& bytes, v1::StreamRequest& request);

grpc::ByteBuffer Serialize(const google::protobuf::Message& message);

// These run on a worker, for a caller that has an owner.
absl::StatusOr<v1::Session> HandleCreate(const Call& call, const v1::CreateSessionRequest& request);
absl::StatusOr<v1::Session> HandleGet(const Call& call, const v1::GetSessionRequest& request);
absl::StatusOr<v1::ListSessionsResponse> HandleList(const Call& call,
                                                    const v1::ListSessionsRequest& request);
absl::StatusOr<v1::DeleteSessionResponse> HandleDelete(const Call& call,
                                                       const v1::DeleteSessionRequest& request);
absl::StatusOr<v1::Scores> HandleGetScores(const Call& call, const v1::GetScoresRequest& request);

// Each reactor owns itself until gRPC is done with it.
grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>* HandleStream(Call call);
grpc::ServerWriteReactor<grpc::ByteBuffer>* HandleWatch(Call call, grpc::ByteBuffer request);
grpc::ServerReadReactor<grpc::ByteBuffer>* HandleScoreTrajectories(Call call,
                                                                   grpc::ByteBuffer& response);

}  // namespace surefoot
