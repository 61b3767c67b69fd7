// Calls that block, and are tried again while the server is away. Internal.
#pragma once

#include <thread>
#include <utility>

#include "client/library/call.h"
#include "client/library/watchdog.h"
#include "surefoot/v1/service.grpc.pb.h"

namespace surefoot::library {

using Stub = v1::Surefoot::Stub;

// How long a server may take over a small request, beyond the time that it may be away.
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

// One try of a call. `exchange` makes it with the context and the watchdog that it is given, and
// returns its status.
template <typename Exchange>
absl::Status TryOnce(const Endpoint& endpoint, const std::string& id, Exchange exchange) {
  grpc::ClientContext context;
  if (absl::Status status = endpoint.Prepare(id, context); !status.ok()) return status;
  Watchdog watchdog(endpoint, id, context);
  const grpc::Status status = exchange(context, watchdog);
  return watchdog.gave_up() && !status.ok() ? endpoint.StoppedAnswering()
                                            : endpoint.Explain(status);
}

// As many tries as the endpoint's patience allows.
template <typename Exchange>
absl::Status Persist(const Endpoint& endpoint, Retry& retry, const std::string& id,
                     Exchange exchange) {
  while (true) {
    absl::Status status = TryOnce(endpoint, id, exchange);
    // A watchdog has used up the patience by itself.
    if (status.ok() || status == endpoint.StoppedAnswering() || !retry.Again(status)) return status;
  }
}

template <typename Request, typename Response>
absl::StatusOr<Response> Call(const Endpoint& endpoint, Retry& retry,
                              grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&,
                                                           Response*),
                              const std::string& id, const Request& request) {
  Stub stub(endpoint.channel);
  Response response;
  const auto deadline = std::chrono::ceil<std::chrono::seconds>(kDeadline + endpoint.patience);
  const absl::Status status =
      Persist(endpoint, retry, id, [&](grpc::ClientContext& context, Watchdog& /*watchdog*/) {
        context.set_deadline(std::chrono::system_clock::now() + deadline);
        return (stub.*method)(&context, request, &response);
      });
  if (status.ok()) return response;
  if (!absl::IsDeadlineExceeded(status)) return status;
  return absl::DeadlineExceededError(
      absl::StrCat(endpoint.name, " did not answer in time. Check its load, and try again later."));
}

// For a call that deletes something. If a later try finds that gone, an earlier one has deleted it.
template <typename Method, typename Request>
absl::Status CallToDelete(const Endpoint& endpoint, Method method, const std::string& id,
                          const Request& request) {
  Retry retry(endpoint);
  const absl::Status status = Call(endpoint, retry, method, id, request).status();
  return retry.repeated() && absl::IsNotFound(status) ? absl::OkStatus() : status;
}

// For a request that has a session_id.
template <typename Method, typename Request>
auto CallAbout(const Endpoint& endpoint, Method method, const std::string& id, Request request) {
  request.set_session_id(id);
  Retry retry(endpoint);
  return Call(endpoint, retry, method, id, request);
}

}  // namespace surefoot::library
