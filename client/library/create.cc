// The client's calls that make a session.
#include "client/library/retry.h"
#include "proto/session_id.h"

namespace surefoot {
namespace {

SessionRecipe RecipeOf(v1::CreateSessionRequest request, std::string_view map) {
  if (!map.empty()) {
    v1::MapConfig& config = *request.mutable_config()->mutable_map();
    if (!config.has_title()) config.set_title(config.name());
    config.set_name(proto::RandomSessionId());
  }
  return {std::move(request), std::string(map)};
}

// A server that restarts between the upload and the request forgets the map. Then both are
// repeated.
absl::StatusOr<v1::Session> CreateBy(const Endpoint& endpoint, library::Retry& retry,
                                     const SessionRecipe& recipe) {
  const v1::CreateSessionRequest& request = recipe.request;
  const auto create = [&] {
    return library::Call(endpoint, retry, &library::Stub::CreateSession, request.id(), request);
  };
  if (recipe.map.empty()) return create();
  constexpr int kMostUploads = 3;
  absl::StatusOr<v1::Session> session = absl::NotFoundError("");
  for (int i = 0; i < kMostUploads && absl::IsNotFound(session.status()); ++i) {
    if (absl::Status status = UploadMapOf(endpoint, recipe); !status.ok()) return status;
    session = create();
  }
  if (absl::IsUnavailable(session.status())) return session;
  // The server would forget it by itself, but this frees its quota at once.
  v1::DeleteMapRequest removal;
  removal.set_name(request.config().map().name());
  library::CallToDelete(endpoint, &library::Stub::DeleteMap, request.id(), removal).IgnoreError();
  return session;
}

}  // namespace

absl::StatusOr<v1::Session> Client::CreateSession(const v1::SessionConfig& config,
                                                  v1::SessionMode mode,
                                                  const std::string& id) const {
  return CreateSessionIn("", config, mode, id);
}

absl::StatusOr<v1::Session> Client::CreateSessionIn(std::string_view map, v1::SessionConfig config,
                                                    v1::SessionMode mode,
                                                    const std::string& id) const {
  v1::CreateSessionRequest request;
  request.set_id(id);
  request.set_mode(mode);
  *request.mutable_config() = std::move(config);
  return CreateSessionFrom(std::move(request), map);
}

absl::StatusOr<v1::Session> Client::CreateSessionFrom(v1::CreateSessionRequest request,
                                                      std::string_view map) const {
  // Named here rather than by the server, so that a proxy routes this call like the later ones.
  const bool random_id = request.id().empty();
  if (random_id) request.set_id(proto::RandomSessionId());
  SessionRecipe recipe = RecipeOf(std::move(request), map);
  library::Retry retry(*endpoint_);
  absl::StatusOr<v1::Session> session = CreateBy(*endpoint_, retry, recipe);
  // An id of the caller's choosing may be another's session, with another configuration.
  if (random_id && retry.repeated() && absl::IsAlreadyExists(session.status()))
    session = GetSession(recipe.request.id());
  if (session.ok()) endpoint_->Remember(std::move(recipe));
  return session;
}

void Client::SetRevival(v1::CreateSessionRequest request, std::string_view map) const {
  endpoint_->Remember(RecipeOf(std::move(request), map));
}

}  // namespace surefoot
