#include "proto/scores.h"
#include "server/handlers/handlers.h"

namespace surefoot {
namespace {

absl::StatusOr<v1::Session> Describe(const absl::StatusOr<std::shared_ptr<Session>>& session) {
  SUREFOOT_RETURN_IF_ERROR(session.status());
  v1::Session description;
  (*session)->Describe(description);
  return description;
}

}  // namespace

absl::StatusOr<v1::Session> HandleCreate(const Call& call,
                                         const v1::CreateSessionRequest& request) {
  return Describe(call.registry.Create(*call.owner, request));
}

absl::StatusOr<v1::Session> HandleGet(const Call& call, const v1::GetSessionRequest& request) {
  return Describe(call.registry.Find({*call.owner, request.id()}, Claim::kIfIdle));
}

absl::StatusOr<v1::ListSessionsResponse> HandleList(const Call& call,
                                                    const v1::ListSessionsRequest& /*request*/) {
  return call.registry.List(*call.owner);
}

absl::StatusOr<v1::DeleteSessionResponse> HandleDelete(const Call& call,
                                                       const v1::DeleteSessionRequest& request) {
  SUREFOOT_RETURN_IF_ERROR(call.registry.Delete({*call.owner, request.id()}));
  return v1::DeleteSessionResponse();
}

absl::StatusOr<v1::Scores> HandleGetScores(const Call& call, const v1::GetScoresRequest& request) {
  SUREFOOT_ASSIGN_OR_RETURN(const ScoreOptions options, FromProto(request.options()));
  SUREFOOT_ASSIGN_OR_RETURN(
      const auto session, call.registry.Find({*call.owner, request.session_id()}, Claim::kIfIdle));
  SUREFOOT_ASSIGN_OR_RETURN(const Scores scores, session->Score(options));
  v1::Scores response;
  ToProto(scores, response);
  return response;
}

}  // namespace surefoot
