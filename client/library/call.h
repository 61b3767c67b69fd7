// What every call to the server has in common. Internal.
#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <algorithm>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/library/stream.h"
#include "proto/limits.h"
#include "surefoot/v1/service.grpc.pb.h"

namespace surefoot {

// gRPC aborts the process on a header that it does not allow. The server refuses such an id anyway.
inline void RouteTo(const std::string& id, grpc::ClientContext& context) {
  if (!id.empty() && id.size() < 256 && std::ranges::all_of(id, absl::ascii_isgraph)) {
    context.AddMetadata(kSessionHeader, id);
  }
}

inline absl::Status FromGrpc(const grpc::Status& status, const std::string& server) {
  const auto code = static_cast<absl::StatusCode>(status.error_code());
  if (code == absl::StatusCode::kUnavailable || code == absl::StatusCode::kDeadlineExceeded) {
    return {code, absl::StrCat("cannot reach ", server, " (", status.error_message(),
                               "). Check that surefoot-server is running there.")};
  }
  return {code, status.error_message()};
}

std::unique_ptr<Stream> StartStream(const std::shared_ptr<grpc::Channel>& channel,
                                    std::string server, const std::string& id,
                                    StreamOptions options);

}  // namespace surefoot
