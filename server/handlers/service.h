#pragma once

#include "server/handlers/handlers.h"
#include "server/session.h"
#include "surefoot/v1/service.grpc.pb.h"

namespace surefoot {

class Service final : public v1::Surefoot::CallbackService {
 public:
  using Context = grpc::CallbackServerContext;
  using Unary = grpc::ServerUnaryReactor;

  explicit Service(Registry& registry) : registry_(registry) {}

  Unary* CreateSession(Context* context, const v1::CreateSessionRequest* request,
                       v1::Session* response) override {
    return Describe(context, registry_.Create(*request), *response);
  }

  Unary* GetSession(Context* context, const v1::GetSessionRequest* request,
                    v1::Session* response) override {
    return Describe(context, registry_.Find(request->id()), *response);
  }

  Unary* ListSessions(Context* context, const v1::ListSessionsRequest*,
                      v1::ListSessionsResponse* response) override {
    for (const auto& session : registry_.All()) session->Describe(*response->add_sessions());
    return Answer(context, absl::OkStatus());
  }

  Unary* DeleteSession(Context* context, const v1::DeleteSessionRequest* request,
                       v1::DeleteSessionResponse*) override {
    return Answer(context, registry_.Delete(request->id()));
  }

  grpc::ServerBidiReactor<v1::StreamRequest, v1::StreamResponse>* Stream(Context*) override {
    return HandleStream(registry_);
  }

  grpc::ServerWriteReactor<v1::Estimate>* Watch(Context*,
                                                const v1::WatchRequest* request) override {
    return HandleWatch(registry_, *request);
  }

 private:
  static Unary* Answer(Context* context, const absl::Status& status) {
    Unary* reactor = context->DefaultReactor();
    reactor->Finish(ToGrpc(status));
    return reactor;
  }

  static Unary* Describe(Context* context, const absl::StatusOr<std::shared_ptr<Session>>& session,
                         v1::Session& response) {
    if (session.ok()) (*session)->Describe(response);
    return Answer(context, session.status());
  }

  Registry& registry_;
};

}  // namespace surefoot
