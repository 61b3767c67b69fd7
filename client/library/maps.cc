// The client's calls about maps.
#include "client/library/retry.h"
#include "proto/limits.h"

namespace surefoot {
namespace {

// A proxy routes these by `id`. `piece` has all but the data.
absl::Status Upload(const Endpoint& endpoint, const std::string& id, v1::MapPiece piece,
                    std::string_view bytes) {
  library::Stub stub(endpoint.channel);
  library::Retry retry(endpoint);
  return library::Persist(endpoint, retry, id,
                          [&](grpc::ClientContext& context, library::Watchdog& watchdog) {
                            v1::MapInfo info;
                            const auto writer = stub.UploadMap(&context, &info);
                            for (size_t at = 0; at <= bytes.size(); at += proto::kPieceBytes) {
                              piece.set_data(std::string(bytes.substr(at, proto::kPieceBytes)));
                              if (!writer->Write(piece)) break;
                              watchdog.NoteProgress();
                            }
                            writer->WritesDone();
                            return writer->Finish();
                          });
}

absl::StatusOr<std::string> Download(const Endpoint& endpoint, const std::string& id,
                                     const v1::DownloadMapRequest& request) {
  library::Stub stub(endpoint.channel);
  library::Retry retry(endpoint);
  std::string bytes;
  const absl::Status status = library::Persist(
      endpoint, retry, id, [&](grpc::ClientContext& context, library::Watchdog& watchdog) {
        bytes.clear();
        const auto reader = stub.DownloadMap(&context, request);
        for (v1::MapPiece piece; reader->Read(&piece); watchdog.NoteProgress())
          bytes += piece.data();
        return reader->Finish();
      });
  if (!status.ok()) return status;
  return bytes;
}

}  // namespace

absl::Status UploadMapOf(const Endpoint& endpoint, const SessionRecipe& recipe) {
  v1::MapPiece piece;
  piece.set_name(recipe.request.config().map().name());
  piece.set_temporary(true);
  return Upload(endpoint, recipe.request.id(), std::move(piece), recipe.map);
}

absl::StatusOr<std::vector<v1::MapInfo>> Client::ListMaps() const {
  library::Retry retry(*endpoint_);
  const auto response =
      library::Call(*endpoint_, retry, &library::Stub::ListMaps, "", v1::ListMapsRequest());
  if (!response.ok()) return response.status();
  return std::vector<v1::MapInfo>(response->maps().begin(), response->maps().end());
}

absl::Status Client::UploadMap(const std::string& name, std::string_view bytes) const {
  v1::MapPiece piece;
  piece.set_name(name);
  return Upload(*endpoint_, name, std::move(piece), bytes);
}

absl::Status Client::SaveMap(const std::string& session_id, const std::string& name) const {
  v1::SaveMapRequest request;
  request.set_name(name);
  return library::CallAbout(*endpoint_, &library::Stub::SaveMap, session_id, request).status();
}

absl::Status Client::SetMap(const std::string& id, const std::string& name) const {
  v1::SetMapRequest request;
  request.set_name(name);
  return library::CallAbout(*endpoint_, &library::Stub::SetMap, id, request).status();
}

absl::StatusOr<std::string> Client::DownloadMap(const std::string& name) const {
  v1::DownloadMapRequest request;
  request.set_name(name);
  return Download(*endpoint_, name, request);
}

absl::StatusOr<std::string> Client::DownloadMapOf(const std::string& session_id,
                                                  bool or_given) const {
  v1::DownloadMapRequest request;
  request.set_or_given(or_given);
  request.set_session_id(session_id);
  return Download(*endpoint_, session_id, request);
}

absl::Status Client::DeleteMap(const std::string& name) const {
  v1::DeleteMapRequest request;
  request.set_name(name);
  return library::CallToDelete(*endpoint_, &library::Stub::DeleteMap, name, request);
}

}  // namespace surefoot
