#include "server/handlers/service.h"

#include <grpcpp/impl/codegen/server_callback_handlers.h>
#include <grpcpp/server_context.h>

#include <cstring>

#include "server/handlers/handlers.h"

namespace surefoot::handlers {

struct Api::Method {
  const char* path;
  std::optional<server::Tokens::Need> need;  // Nothing if anybody may call.
  std::function<Handler> handle;
  OpenCalls::Cap cap;
  std::chrono::duration<double> patience = Reactor::kPatience;
};

// It registers its methods as generated code does.
class Api::Table final : public grpc::Service {
 public:
  Table(Api& api, const std::vector<Method>& methods) {
    using Bytes = grpc::ByteBuffer;
    int index = 0;
    for (const Method& method : methods) {
      AddMethod(new grpc::internal::RpcServiceMethod(
          method.path, grpc::internal::RpcMethod::BIDI_STREAMING, nullptr));
      MarkMethodRawCallback(index++, new grpc::internal::CallbackBidiHandler<Bytes, Bytes>(
                                         [&api, method](grpc::CallbackServerContext* context) {
                                           return api.Begin(method, *context);
                                         }));
    }
  }
};

Api::Api(const server::Tokens& tokens, session::Registry& registry, server::Services& services,
         server::ThreadPool& workers)
    : tokens_(tokens), registry_(registry), services_(services), workers_(workers) {
  using enum server::Tokens::Need;
  const std::vector<Method> own = {
      {"/surefoot.v1.Surefoot/CreateSession", kWrite, HandleCreate},
      {"/surefoot.v1.Surefoot/GetSession", kRead, HandleGet},
      {"/surefoot.v1.Surefoot/ListSessions", kRead, HandleList},
      {"/surefoot.v1.Surefoot/DeleteSession", kWrite, HandleDelete},
      {"/surefoot.v1.Surefoot/Stream",
       kWrite,
       HandleStream,
       {OpenCalls::Cap().calls + registry.limits().sessions},
       registry.limits().idle},
      {"/surefoot.v1.Surefoot/SetPose", kWrite, HandleSetPose},
      {"/surefoot.v1.Surefoot/ResetSession", kWrite, HandleReset},
      {"/surefoot.v1.Surefoot/SetMap", kWrite, HandleSetMap, {4}},
      {"/surefoot.v1.Surefoot/FlushSession", kWrite, HandleFlush},
      {"/surefoot.v1.Surefoot/GetView", kRead, HandleGetView},
      {"/surefoot.v1.Surefoot/DownloadRecording", kRead, HandleDownload, {4}},
      {"/surefoot.v1.Surefoot/EraseRecordings", kWrite, HandleErase},
      {"/surefoot.v1.Surefoot/ListMaps", kRead, HandleListMaps},
      {"/surefoot.v1.Surefoot/UploadMap", kWrite, HandleUploadMap, {4}},
      {"/surefoot.v1.Surefoot/SaveMap", kWrite, HandleSaveMap, {4}},
      {"/surefoot.v1.Surefoot/DownloadMap", kRead, HandleDownloadMap, {4}},
      {"/surefoot.v1.Surefoot/DeleteMap", kWrite, HandleDeleteMap},
      {"/surefoot.v1.Surefoot/Watch", kRead, HandleWatch},
      {"/surefoot.v1.Surefoot/GetScores", kRead, HandleGetScores},
      {"/surefoot.v1.Surefoot/ScoreTrajectories", kRead, HandleScoreTrajectories, {4}}};
  // Anybody may send these a request of any size, so few are read at once.
  const auto health = [this](const char* path, bool follows) {
    return Method{path,
                  std::nullopt,
                  [this, follows](Call call) { return health_.Handle(std::move(call), follows); },
                  {4, true},
                  std::chrono::seconds(2)};
  };
  registered_.push_back(std::make_unique<Table>(*this, own));
  registered_.push_back(
      std::make_unique<Table>(*this, std::vector{health("/grpc.health.v1.Health/Check", false),
                                                 health("/grpc.health.v1.Health/Watch", true)}));
}

Reactor* Api::Begin(const Method& method, const grpc::CallbackServerContext& context) {
  const auto found = context.client_metadata().find("authorization");
  std::string header = found == context.client_metadata().end()
                           ? ""
                           : std::string(found->second.data(), found->second.size());
  const auto authorize = [this, header = std::move(header),
                          need = method.need]() -> absl::StatusOr<std::string> {
    return need ? tokens_.Authorize(header, *need) : std::string();
  };
  const absl::StatusOr<std::string> owner = authorize();
  const char* name = std::strrchr(method.path, '/') + 1;
  const std::shared_ptr<Reactor> reactor =
      method.handle({method.need ? name : nullptr, owner.value_or(""), registry_, services_,
                     workers_, [authorize] { return authorize().status(); }});
  reactor->Start(owner.ok() ? open_.Admit(*owner, name, method.cap, reactor) : owner.status(),
                 method.patience);
  return reactor.get();
}

}  // namespace surefoot::handlers
