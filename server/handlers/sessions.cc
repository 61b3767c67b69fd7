// The calls that have one request and one answer.
#include "core/base/status.h"
#include "core/map/place_map.h"
#include "proto/limits.h"
#include "proto/scores.h"
#include "proto/session_id.h"
#include "server/handlers/handlers.h"
#include "server/handlers/wire.h"
#include "server/storage/recordings.h"

namespace surefoot::handlers {
namespace {

template <typename Request, typename Response>
class UnaryReactor final : public Reactor {
 public:
  // It runs on a worker.
  using Answer = absl::StatusOr<Response> (*)(const Call&, const Request&);
  UnaryReactor(Call call, Answer answer) : Reactor(std::move(call)), answer_(answer) {}

 private:
  void OnRequest(bool /*ok*/) override {
    Work([this]() -> absl::Status {
      Request request;
      SUREFOOT_RETURN_IF_ERROR(Parse(in_, request));
      SUREFOOT_ASSIGN_OR_RETURN(const Response response, answer_(call_, request));
      Conclude(absl::OkStatus(), &response);
      return absl::OkStatus();
    });
  }

  const Answer answer_;
};

template <typename Request, typename Response>
std::shared_ptr<Reactor> Unary(Call call,
                               absl::StatusOr<Response> (*answer)(const Call&, const Request&)) {
  return std::make_shared<UnaryReactor<Request, Response>>(std::move(call), answer);
}

absl::StatusOr<std::shared_ptr<session::Session>> Find(const Call& call, const std::string& id) {
  return call.registry.Find({call.owner, id}, storage::Claim::kIfIdle);
}

absl::StatusOr<v1::Session> Describe(
    const absl::StatusOr<std::shared_ptr<session::Session>>& session) {
  SUREFOOT_RETURN_IF_ERROR(session.status());
  v1::Session description;
  (*session)->Describe(description);
  return description;
}

absl::StatusOr<v1::Session> Order(const Call& call, const std::string& id,
                                  v1::Measurement command) {
  SUREFOOT_ASSIGN_OR_RETURN(const auto session, Find(call, id));
  SUREFOOT_RETURN_IF_ERROR(session->Obey(std::move(command)));
  return Describe(session);
}

absl::StatusOr<v1::Session> Create(const Call& call, const v1::CreateSessionRequest& request) {
  return Describe(call.registry.Create(call.owner, request));
}

absl::StatusOr<v1::Session> Get(const Call& call, const v1::GetSessionRequest& request) {
  return Describe(Find(call, request.id()));
}

absl::StatusOr<v1::ListSessionsResponse> List(const Call& call,
                                              const v1::ListSessionsRequest& /*request*/) {
  return call.registry.List(call.owner);
}

absl::StatusOr<v1::DeleteSessionResponse> Delete(const Call& call,
                                                 const v1::DeleteSessionRequest& request) {
  SUREFOOT_RETURN_IF_ERROR(call.registry.Delete({call.owner, request.id()}));
  return v1::DeleteSessionResponse();
}

absl::StatusOr<v1::Scores> GetScores(const Call& call, const v1::GetScoresRequest& request) {
  SUREFOOT_ASSIGN_OR_RETURN(const evaluation::ScoreOptions options,
                            proto::FromProto(request.options()));
  SUREFOOT_ASSIGN_OR_RETURN(const auto session, Find(call, request.session_id()));
  SUREFOOT_ASSIGN_OR_RETURN(const evaluation::Scores scores, session->Score(options));
  v1::Scores response;
  proto::ToProto(scores, response);
  return response;
}

absl::StatusOr<v1::Session> SetPose(const Call& call, const v1::SetPoseRequest& request) {
  v1::Measurement command;
  *command.mutable_set_pose() = request.setting();
  return Order(call, request.session_id(), std::move(command));
}

absl::StatusOr<v1::Session> Reset(const Call& call, const v1::ResetSessionRequest& request) {
  v1::Measurement command;
  command.mutable_reset();
  return Order(call, request.session_id(), std::move(command));
}

// Keeps what a session has mapped so far as ID.1, or under the next free number.
absl::Status KeepUnsavedMap(const Call& call, const std::string& id, const PlaceMap& next) {
  const absl::StatusOr<SharedMap> made = call.registry.MapOf({call.owner, id});
  if (absl::IsFailedPrecondition(made.status())) return absl::OkStatus();
  SUREFOOT_RETURN_IF_ERROR(made.status());
  if (next.Extends(**made)) return absl::OkStatus();
  const v1::ListMapsResponse maps = call.registry.maps().List(call.owner);
  constexpr size_t kRoomForANumber = 8;
  for (int number = 1;; ++number) {
    const std::string name =
        absl::StrCat(id.substr(0, proto::kMaxIdLength - kRoomForANumber), ".", number);
    if (std::ranges::count(maps.maps(), name, &v1::MapInfo::name) == 0)
      return call.registry.maps().Put({call.owner, name}, WriteMap(**made)).status();
  }
}

absl::StatusOr<v1::Session> SetMap(const Call& call, const v1::SetMapRequest& request) {
  SUREFOOT_RETURN_IF_ERROR(Find(call, request.session_id()).status());
  SUREFOOT_ASSIGN_OR_RETURN(const SharedMap map,
                            call.registry.maps().Get({call.owner, request.name()}));
  v1::Measurement command;
  command.set_set_map(WriteMap(*map));
  command.set_map_name(request.name());
  if (call.registry.store() && command.set_map().size() > proto::kMaxRecordedMapBytes) {
    return base::BadInput("set-map: a recorded session can be given a map of up to ",
                          proto::kMaxRecordedMapBytes >> 20,
                          " MiB. Crop it, or make a new session with map.name.");
  }
  SUREFOOT_RETURN_IF_ERROR(KeepUnsavedMap(call, request.session_id(), *map));
  return Order(call, request.session_id(), std::move(command));
}

absl::StatusOr<v1::Session> Flush(const Call& call, const v1::FlushSessionRequest& request) {
  return Order(call, request.session_id(), {});
}

absl::StatusOr<v1::View> GetView(const Call& call, const v1::GetViewRequest& request) {
  return call.registry.View({call.owner, request.session_id()}, request.after());
}

absl::StatusOr<v1::EraseRecordingsResponse> Erase(const Call& call,
                                                  const v1::EraseRecordingsRequest& request) {
  SUREFOOT_ASSIGN_OR_RETURN(const int erased, storage::EraseRecordings(call.registry.store(),
                                                                       {call.owner, request.id()}));
  call.services.log.Info("recordings_erased", {{"owner", call.owner}, {"id", request.id()}});
  v1::EraseRecordingsResponse response;
  response.set_erased(erased);
  return response;
}

absl::StatusOr<v1::ListMapsResponse> ListMaps(const Call& call,
                                              const v1::ListMapsRequest& /*request*/) {
  return call.registry.maps().List(call.owner);
}

absl::StatusOr<v1::MapInfo> SaveMap(const Call& call, const v1::SaveMapRequest& request) {
  SUREFOOT_ASSIGN_OR_RETURN(const SharedMap map,
                            call.registry.MapOf({call.owner, request.session_id()}));
  return call.registry.maps().Put({call.owner, request.name()}, WriteMap(*map));
}

absl::StatusOr<v1::DeleteMapResponse> DeleteMap(const Call& call,
                                                const v1::DeleteMapRequest& request) {
  SUREFOOT_RETURN_IF_ERROR(call.registry.maps().Delete({call.owner, request.name()}));
  return v1::DeleteMapResponse();
}

}  // namespace

std::shared_ptr<Reactor> HandleCreate(Call call) { return Unary(std::move(call), Create); }
std::shared_ptr<Reactor> HandleGet(Call call) { return Unary(std::move(call), Get); }
std::shared_ptr<Reactor> HandleList(Call call) { return Unary(std::move(call), List); }
std::shared_ptr<Reactor> HandleDelete(Call call) { return Unary(std::move(call), Delete); }
std::shared_ptr<Reactor> HandleGetScores(Call call) { return Unary(std::move(call), GetScores); }
std::shared_ptr<Reactor> HandleSetPose(Call call) { return Unary(std::move(call), SetPose); }
std::shared_ptr<Reactor> HandleReset(Call call) { return Unary(std::move(call), Reset); }
std::shared_ptr<Reactor> HandleSetMap(Call call) { return Unary(std::move(call), SetMap); }
std::shared_ptr<Reactor> HandleFlush(Call call) { return Unary(std::move(call), Flush); }
std::shared_ptr<Reactor> HandleGetView(Call call) { return Unary(std::move(call), GetView); }
std::shared_ptr<Reactor> HandleErase(Call call) { return Unary(std::move(call), Erase); }
std::shared_ptr<Reactor> HandleListMaps(Call call) { return Unary(std::move(call), ListMaps); }
std::shared_ptr<Reactor> HandleSaveMap(Call call) { return Unary(std::move(call), SaveMap); }
std::shared_ptr<Reactor> HandleDeleteMap(Call call) { return Unary(std::move(call), DeleteMap); }

}  // namespace surefoot::handlers
