// Calls that block, and are tried again while the server is away. Internal.
#pragma once

#include <thread>
#include <utility>

#include "client/library/call.h"
#include "surefoot/v1/service.grpc.pb.h"

namespace surefoot::library {

using Stub = v1::Surefoot::Stub;

inline constexpr std::chrono::seconds kDeadline(20);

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
  using Clock = std::chrono::steady_clock;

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

// For a request that has a session_id.
template <typename Method, typename Request>
auto CallAbout(const Endpoint& endpoint, Method method, const std::string& id, Request request) {
  request.set_session_id(id);
  Retry retry(endpoint);
  return Call(endpoint, retry, method, id, request);
}

}  // namespace surefoot::library
