#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/library/stream.h"
#include "surefoot/v1/service.pb.h"

namespace grpc {
class Channel;
}

namespace surefoot {

struct Endpoint;

struct ClientOptions {
  std::string token;

  // These three are PEM text, and giving any turns TLS on. The roots default to the system's.
  std::string root_certificates;
  std::string certificate_chain;
  std::string private_key;
  bool tls = false;

  // How long a call that blocks keeps trying, when a server that it has reached goes away or
  // stops answering.
  std::chrono::milliseconds patience = std::chrono::seconds(15);
};

// A connection to a server. Its calls block, so make them outside the control loop. Thread safe.
class Client {
 public:
  // HOST:PORT or unix:PATH. It connects at the first call.
  explicit Client(const std::string& address, const ClientOptions& options = {});
  explicit Client(std::shared_ptr<grpc::Channel> channel, std::string name = "the server");

  // With an empty `id` the session gets a random one.
  absl::StatusOr<v1::Session> CreateSession(const v1::SessionConfig& config,
                                            v1::SessionMode mode = v1::SESSION_MODE_LIVE,
                                            const std::string& id = "") const;
  // Likewise, in a map that the server is not to keep beyond the session. `map` is a file's bytes.
  absl::StatusOr<v1::Session> CreateSessionIn(std::string_view map, v1::SessionConfig config,
                                              v1::SessionMode mode = v1::SESSION_MODE_LIVE,
                                              const std::string& id = "") const;
  // The general form of the two, which also takes a label. `map` may be empty.
  absl::StatusOr<v1::Session> CreateSessionFrom(v1::CreateSessionRequest request,
                                                std::string_view map) const;
  // If a server without a state directory restarts, a stream makes its live session again as this
  // client first made it. This gives another way: with a newer map, or for a session that another
  // process has made.
  void SetRevival(v1::CreateSessionRequest request, std::string_view map) const;
  absl::StatusOr<v1::Session> GetSession(const std::string& id) const;
  absl::StatusOr<std::vector<v1::Session>> ListSessions() const;
  absl::Status DeleteSession(const std::string& id) const;

  // See service.proto. What a stream has sent may come before these or after, unless it is flushed.
  absl::Status SetPose(const std::string& id, const v1::PoseSetting& setting) const;
  absl::Status ResetSession(const std::string& id) const;
  absl::Status SetMap(const std::string& id, const std::string& name) const;
  absl::Status FlushSession(const std::string& id) const;
  absl::StatusOr<v1::View> GetView(const std::string& id, uint64_t after) const;

  // `id` is a session's, or the name of a recording. The download stops if `take` fails.
  absl::StatusOr<std::vector<v1::Recording>> ListRecordings() const;
  absl::Status DownloadRecording(
      const std::string& id,
      const std::function<absl::Status(const v1::RecordingPiece&)>& take) const;
  absl::Status EraseRecordings(const std::string& id) const;

  // A map is the bytes of its file. See service.proto.
  absl::StatusOr<std::vector<v1::MapInfo>> ListMaps() const;
  absl::Status UploadMap(const std::string& name, std::string_view bytes) const;
  absl::Status SaveMap(const std::string& session_id, const std::string& name) const;
  absl::StatusOr<std::string> DownloadMap(const std::string& name) const;
  absl::StatusOr<std::string> DownloadMapOf(const std::string& session_id,
                                            bool or_given = false) const;
  absl::Status DeleteMap(const std::string& name) const;

  // Returns at once; errors show in Stream::status.
  std::unique_ptr<Stream> OpenStream(const std::string& id, Stream::Options options = {}) const;

  // Calls `see` with the session's estimates until it returns false or the session finishes. If it
  // is slow, it gets the newest 256.
  absl::Status Watch(const std::string& id, double max_rate_hz,
                     const std::function<bool(const v1::Estimate&)>& see) const;

  // Of the estimates so far, against the truth that was streamed into the session.
  absl::StatusOr<v1::Scores> GetScores(const std::string& id,
                                       const v1::ScoreOptions& options = {}) const;

  // `next` fills in each piece of the upload, and returns false after the last.
  absl::StatusOr<v1::Scores> ScoreTrajectories(
      const std::function<bool(v1::ScoreTrajectoriesRequest&)>& next) const;

 private:
  std::shared_ptr<const Endpoint> endpoint_;
};

}  // namespace surefoot
