#include "client/library/client.h"

#include <thread>
#include <utility>

#include "client/library/call.h"
#include "proto/session_id.h"
#include "surefoot/v1/service.grpc.pb.h"

namespace surefoot {
namespace {

using Stub = v1::Surefoot::Stub;
using Clock = std::chrono::steady_clock;

constexpr std::chrono::seconds kDeadline(20);

// Decides whether a failed call is worth another try, and waits for it.
class Retry {
 public:
  explicit Retry(const Endpoint& endpoint) : endpoint_(&endpoint) {}

  bool Again(const absl::Status& status) {
    if (!absl::IsUnavailable(status) || !endpoint_->reached) return false;
    if (!std::exchange(repeated_, true)) first_failure_ = Clock::now();
    if (Clock::now() - first_failure_ >= endpoint_->patience) return false;
    std::this_thread::sleep_for(backoff_.Next());
    return true;
  }

  // Then an earlier try may have taken effect, with only its answer lost.
  bool repeated() const { return repeated_; }

 private:
  const Endpoint* endpoint_;
  bool repeated_ = false;
  Clock::time_point first_failure_;
  Backoff backoff_;
};

template <typename Request, typename Response>
absl::StatusOr<Response> Call(const Endpoint& endpoint, Retry& retry,
                              grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                           Response*),
                              const std::string& id, const Request& request) {
  Stub stub(endpoint.channel);
  while (true) {
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + kDeadline);
    Response response;
    absl::Status status = endpoint.Prepare(id, context);
    if (status.ok()) status = endpoint.Explain((stub.*method)(&context, request, &response));
    if (status.ok()) return response;
    if (absl::IsDeadlineExceeded(status))
      return absl::DeadlineExceededError(
          absl::StrCat(endpoint.name, " did not answer in ", kDeadline.count(),
                       " s. Check that surefoot-server is running there."));
    if (!retry.Again(status)) return status;
  }
}

}  // namespace

Client::Client(const std::string& address, const ClientOptions& options)
    : endpoint_(
          new Endpoint{ChannelTo(address, options), address, options.token, options.patience}) {}

Client::Client(std::shared_ptr<grpc::Channel> channel, std::string name)
    : endpoint_(new Endpoint{std::move(channel), std::move(name), "", ClientOptions().patience}) {}

absl::StatusOr<v1::Session> Client::CreateSession(const v1::SessionConfig& config,
                                                  v1::SessionMode mode,
                                                  const std::string& id) const {
  v1::CreateSessionRequest request;
  // Named here rather than by the server, so that a proxy routes this call like the later ones.
  request.set_id(id.empty() ? RandomSessionId() : id);
  request.set_mode(mode);
  *request.mutable_config() = config;
  Retry retry(*endpoint_);
  absl::StatusOr<v1::Session> session =
      Call(*endpoint_, retry, &Stub::CreateSession, request.id(), request);
  // An id of the caller's choosing may be another's session, with another configuration.
  return id.empty() && retry.repeated() && absl::IsAlreadyExists(session.status())
             ? GetSession(request.id())
             : session;
}

absl::StatusOr<v1::Session> Client::GetSession(const std::string& id) const {
  v1::GetSessionRequest request;
  request.set_id(id);
  Retry retry(*endpoint_);
  return Call(*endpoint_, retry, &Stub::GetSession, id, request);
}

absl::StatusOr<std::vector<v1::Session>> Client::ListSessions() const {
  Retry retry(*endpoint_);
  const auto response = Call(*endpoint_, retry, &Stub::ListSessions, "", v1::ListSessionsRequest());
  if (!response.ok()) return response.status();
  return std::vector<v1::Session>(response->sessions().begin(), response->sessions().end());
}

absl::Status Client::DeleteSession(const std::string& id) const {
  v1::DeleteSessionRequest request;
  request.set_id(id);
  Retry retry(*endpoint_);
  const absl::Status status = Call(*endpoint_, retry, &Stub::DeleteSession, id, request).status();
  return retry.repeated() && absl::IsNotFound(status) ? absl::OkStatus() : status;
}

std::unique_ptr<Stream> Client::OpenStream(const std::string& id, Stream::Options options) const {
  return StartStream(endpoint_, id, std::move(options));
}

absl::Status Client::Watch(const std::string& id, double max_rate_hz,
                           const std::function<bool(const v1::Estimate&)>& see) const {
  v1::WatchRequest request;
  request.set_session_id(id);
  request.set_max_rate(max_rate_hz);
  Stub stub(endpoint_->channel);
  for (Retry retry(*endpoint_);;) {
    grpc::ClientContext context;
    if (absl::Status status = endpoint_->Prepare(id, context); !status.ok()) return status;
    const auto reader = stub.Watch(&context, request);
    bool wanted = true;
    for (v1::Estimate estimate; reader->Read(&estimate);) {
      endpoint_->reached = true;
      retry = Retry(*endpoint_);
      wanted = wanted && see(estimate);
      if (!wanted) context.TryCancel();
    }
    absl::Status status = endpoint_->Explain(reader->Finish());
    if (!wanted) return absl::OkStatus();
    if (!retry.Again(status)) return status;
  }
}

absl::StatusOr<v1::Scores> Client::GetScores(const std::string& id,
                                             const v1::ScoreOptions& options) const {
  v1::GetScoresRequest request;
  request.set_session_id(id);
  *request.mutable_options() = options;
  Retry retry(*endpoint_);
  return Call(*endpoint_, retry, &Stub::GetScores, id, request);
}

absl::StatusOr<v1::Scores> Client::ScoreTrajectories(
    const std::function<bool(v1::ScoreTrajectoriesRequest&)>& next) const {
  grpc::ClientContext context;
  if (absl::Status status = endpoint_->Prepare("", context); !status.ok()) return status;
  Stub stub(endpoint_->channel);
  v1::Scores scores;
  const auto writer = stub.ScoreTrajectories(&context, &scores);
  for (bool more = true; more;) {
    v1::ScoreTrajectoriesRequest piece;
    more = next(piece);
    if (!writer->Write(piece)) break;
  }
  writer->WritesDone();
  if (absl::Status status = endpoint_->Explain(writer->Finish()); !status.ok()) return status;
  return scores;
}

}  // namespace surefoot
