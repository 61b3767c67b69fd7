// The client's calls about maps.
#include "client/library/retry.h"
#include "proto/limits.h"
#include "proto/session_id.h"

namespace surefoot {
namespace {

// A proxy routes these by `id`.
absl::Status Upload(const Endpoint& endpoint, const std::string& id, const std::string& name,
                    std::string_view bytes) {
  library::Stub stub(endpoint.channel);
  for (library::Retry retry(endpoint);;) {
    grpc::ClientContext context;
    if (absl::Status status = endpoint.Prepare(id, context); !status.ok()) return status;
    v1::MapInfo info;
    const auto writer = stub.UploadMap(&context, &info);
    v1::MapPiece piece;
    piece.set_name(name);
    for (size_t at = 0; at <= bytes.size(); at += proto::kPieceBytes) {
      piece.set_data(std::string(bytes.substr(at, proto::kPieceBytes)));
      if (!writer->Write(piece)) break;
    }
    writer->WritesDone();
    absl::Status status = endpoint.Explain(writer->Finish());
    if (!retry.Again(status)) return status;
  }
}

absl::StatusOr<std::string> Download(const Endpoint& endpoint, const std::string& id,
                                     const v1::DownloadMapRequest& request) {
  library::Stub stub(endpoint.channel);
  for (library::Retry retry(endpoint);;) {
    grpc::ClientContext context;
    if (absl::Status status = endpoint.Prepare(id, context); !status.ok()) return status;
    const auto reader = stub.DownloadMap(&context, request);
    std::string bytes;
    for (v1::MapPiece piece; reader->Read(&piece);) bytes += piece.data();
    const absl::Status status = endpoint.Explain(reader->Finish());
    if (status.ok()) return bytes;
    if (!retry.Again(status)) return status;
  }
}

absl::Status Remove(const Endpoint& endpoint, const std::string& id, const std::string& name) {
  v1::DeleteMapRequest request;
  request.set_name(name);
  library::Retry retry(endpoint);
  const absl::Status status =
      library::Call(endpoint, retry, &library::Stub::DeleteMap, id, request).status();
  return retry.repeated() && absl::IsNotFound(status) ? absl::OkStatus() : status;
}

}  // namespace

absl::StatusOr<v1::Session> Client::CreateSessionIn(std::string_view map, v1::SessionConfig config,
                                                    v1::SessionMode mode,
                                                    const std::string& id) const {
  const std::string session_id = id.empty() ? proto::RandomSessionId() : id;
  const std::string name = proto::RandomSessionId();
  if (absl::Status status = Upload(*endpoint_, session_id, name, map); !status.ok()) return status;
  config.mutable_map()->set_name(name);
  absl::StatusOr<v1::Session> session = CreateSession(config, mode, session_id);
  Remove(*endpoint_, session_id, name).IgnoreError();
  return session;
}

absl::StatusOr<std::vector<v1::MapInfo>> Client::ListMaps() const {
  library::Retry retry(*endpoint_);
  const auto response =
      library::Call(*endpoint_, retry, &library::Stub::ListMaps, "", v1::ListMapsRequest());
  if (!response.ok()) return response.status();
  return std::vector<v1::MapInfo>(response->maps().begin(), response->maps().end());
}

absl::Status Client::UploadMap(const std::string& name, std::string_view bytes) const {
  return Upload(*endpoint_, name, name, bytes);
}

absl::Status Client::SaveMap(const std::string& session_id, const std::string& name) const {
  v1::SaveMapRequest request;
  request.set_name(name);
  return library::CallAbout(*endpoint_, &library::Stub::SaveMap, session_id, request).status();
}

absl::StatusOr<std::string> Client::DownloadMap(const std::string& name) const {
  v1::DownloadMapRequest request;
  request.set_name(name);
  return Download(*endpoint_, name, request);
}

absl::StatusOr<std::string> Client::DownloadMapOf(const std::string& session_id) const {
  v1::DownloadMapRequest request;
  request.set_session_id(session_id);
  return Download(*endpoint_, session_id, request);
}

absl::Status Client::DeleteMap(const std::string& name) const {
  return Remove(*endpoint_, name, name);
}

}  // namespace surefoot
