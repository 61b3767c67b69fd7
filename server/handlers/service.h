#pragma once

#include "server/handlers/handlers.h"
#include "server/tokens.h"
#include "surefoot/v1/service.grpc.pb.h"

namespace surefoot {

using RawService = v1::Surefoot::WithRawCallbackMethod_CreateSession<
    v1::Surefoot::WithRawCallbackMethod_GetSession<v1::Surefoot::WithRawCallbackMethod_ListSessions<
        v1::Surefoot::WithRawCallbackMethod_DeleteSession<
            v1::Surefoot::WithRawCallbackMethod_Stream<v1::Surefoot::WithRawCallbackMethod_Watch<
                v1::Surefoot::WithRawCallbackMethod_GetScores<
                    v1::Surefoot::WithRawCallbackMethod_ScoreTrajectories<
                        v1::Surefoot::Service>>>>>>>>;

// Says what each RPC needs of its caller, and passes it to its handler.
class Service final : public RawService {
 public:
  using Context = grpc::CallbackServerContext;
  using Bytes = grpc::ByteBuffer;
  using Unary = grpc::ServerUnaryReactor;
  using enum Tokens::Need;

  Service(const Tokens& tokens, Registry& registry, Services& services, ThreadPool& workers)
      : tokens_(tokens), registry_(registry), services_(services), workers_(workers) {}

  Unary* CreateSession(Context* context, const Bytes* request, Bytes* response) override {
    return Answer(Begin("CreateSession", kWrite, *context), HandleCreate, *context, *request,
                  *response);
  }

  Unary* GetSession(Context* context, const Bytes* request, Bytes* response) override {
    return Answer(Begin("GetSession", kRead, *context), HandleGet, *context, *request, *response);
  }

  Unary* ListSessions(Context* context, const Bytes* request, Bytes* response) override {
    return Answer(Begin("ListSessions", kRead, *context), HandleList, *context, *request,
                  *response);
  }

  Unary* DeleteSession(Context* context, const Bytes* request, Bytes* response) override {
    return Answer(Begin("DeleteSession", kWrite, *context), HandleDelete, *context, *request,
                  *response);
  }

  Unary* GetScores(Context* context, const Bytes* request, Bytes* response) override {
    return Answer(Begin("GetScores", kRead, *context), HandleGetScores, *context, *request,
                  *response);
  }

  grpc::ServerBidiReactor<Bytes, Bytes>* Stream(Context* context) override {
    return HandleStream(Begin("Stream", kWrite, *context));
  }

  grpc::ServerWriteReactor<Bytes>* Watch(Context* context, const Bytes* request) override {
    return HandleWatch(Begin("Watch", kRead, *context), *request);
  }

  grpc::ServerReadReactor<Bytes>* ScoreTrajectories(Context* context, Bytes* response) override {
    return HandleScoreTrajectories(Begin("ScoreTrajectories", kRead, *context), *response);
  }

 private:
  static constexpr size_t kMaxWaitingCalls = 1024;

  Call Begin(const char* method, Tokens::Need need, const Context& context) const {
    const auto header = context.client_metadata().find("authorization");
    const bool given = header != context.client_metadata().end();
    absl::StatusOr<std::string> owner = tokens_.Authorize(
        given ? std::string_view(header->second.data(), header->second.size()) : "", need);
    if (owner.ok() && workers_.waiting() >= kMaxWaitingCalls)
      owner =
          absl::ResourceExhaustedError("the server has too many calls waiting. Try again later.");
    return {method, std::move(owner), registry_, services_, workers_};
  }

  template <typename Request, typename Response>
  static Unary* Answer(const Call& call,
                       absl::StatusOr<Response> (*handle)(const Call&, const Request&),
                       Context& context, const Bytes& in, Bytes& out) {
    Unary* reactor = context.DefaultReactor();
    if (!call.owner.ok()) {
      reactor->Finish(call.End(call.owner.status()));
      return reactor;
    }
    call.workers.Submit([=, &in, &out](std::chrono::nanoseconds) {
      Bytes bytes = in;
      Request request;
      const absl::Status parsed = Parse(bytes, request);
      const absl::StatusOr<Response> response = parsed.ok() ? handle(call, request) : parsed;
      if (response.ok()) out = Serialize(*response);
      reactor->Finish(call.End(response.status()));
    });
    return reactor;
  }

  const Tokens& tokens_;
  Registry& registry_;
  Services& services_;
  ThreadPool& workers_;
};

}  // namespace surefoot
