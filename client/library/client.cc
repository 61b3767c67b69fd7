#include "client/library/client.h"

#include <condition_variable>
#include <deque>
#include <thread>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "client/library/retry.h"
#include "proto/limits.h"

namespace surefoot {
namespace {

// Reads on a thread of its own, so that what waits for a slow caller is the newest.
class FreshEstimates {
 public:
  explicit FreshEstimates(grpc::ClientReader<v1::Estimate>& reader)
      : thread_([this, &reader] {
          for (bool more = true; more;) {
            v1::Estimate estimate;
            more = reader.Read(&estimate);
            const std::lock_guard lock(mutex_);
            if (more && waiting_.size() == proto::kWatchBacklog) waiting_.pop_front();
            more ? waiting_.push_back(std::move(estimate)) : void(over_ = true);
            changed_.notify_one();
          }
        }) {}

  // Nothing once the call is over.
  std::optional<v1::Estimate> Next() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return over_ || !waiting_.empty(); });
    if (waiting_.empty()) return std::nullopt;
    std::optional<v1::Estimate> next = std::move(waiting_.front());
    waiting_.pop_front();
    return next;
  }

  ~FreshEstimates() { thread_.join(); }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<v1::Estimate> waiting_;
  bool over_ = false;
  std::thread thread_;
};

}  // namespace

Client::Client(const std::string& address, const ClientOptions& options)
    : endpoint_(
          new Endpoint{ChannelTo(address, options), address, options.token, options.patience}) {}

Client::Client(std::shared_ptr<grpc::Channel> channel, std::string name)
    : endpoint_(new Endpoint{std::move(channel), std::move(name), "", ClientOptions().patience}) {}

absl::StatusOr<v1::Session> Client::GetSession(const std::string& id) const {
  v1::GetSessionRequest request;
  request.set_id(id);
  library::Retry retry(*endpoint_);
  return library::Call(*endpoint_, retry, &library::Stub::GetSession, id, request);
}

absl::StatusOr<std::vector<v1::Session>> Client::ListSessions() const {
  library::Retry retry(*endpoint_);
  const auto response =
      library::Call(*endpoint_, retry, &library::Stub::ListSessions, "", v1::ListSessionsRequest());
  if (!response.ok()) return response.status();
  return std::vector<v1::Session>(response->sessions().begin(), response->sessions().end());
}

absl::Status Client::DeleteSession(const std::string& id) const {
  endpoint_->Forget(id);
  v1::DeleteSessionRequest request;
  request.set_id(id);
  return library::CallToDelete(*endpoint_, &library::Stub::DeleteSession, id, request);
}

absl::Status Client::SetPose(const std::string& id, const v1::PoseSetting& setting) const {
  v1::SetPoseRequest request;
  *request.mutable_setting() = setting;
  return library::CallAbout(*endpoint_, &library::Stub::SetPose, id, request).status();
}

absl::Status Client::ResetSession(const std::string& id) const {
  return library::CallAbout(*endpoint_, &library::Stub::ResetSession, id, v1::ResetSessionRequest())
      .status();
}

absl::Status Client::FlushSession(const std::string& id) const {
  return library::CallAbout(*endpoint_, &library::Stub::FlushSession, id, v1::FlushSessionRequest())
      .status();
}

absl::StatusOr<v1::View> Client::GetView(const std::string& id, uint64_t after) const {
  v1::GetViewRequest request;
  request.set_after(after);
  return library::CallAbout(*endpoint_, &library::Stub::GetView, id, request);
}

absl::StatusOr<std::vector<v1::Recording>> Client::ListRecordings() const {
  library::Retry retry(*endpoint_);
  const auto response =
      library::Call(*endpoint_, retry, &library::Stub::ListSessions, "", v1::ListSessionsRequest());
  if (!response.ok()) return response.status();
  return std::vector<v1::Recording>(response->recordings().begin(), response->recordings().end());
}

absl::Status Client::DownloadRecording(
    const std::string& id,
    const std::function<absl::Status(const v1::RecordingPiece&)>& take) const {
  v1::DownloadRecordingRequest request;
  request.set_id(id);
  library::Stub stub(endpoint_->channel);
  absl::Status taken;
  const absl::Status status = library::TryOnce(
      *endpoint_, id, [&](grpc::ClientContext& context, library::Watchdog& watchdog) {
        const auto reader = stub.DownloadRecording(&context, request);
        for (v1::RecordingPiece piece; reader->Read(&piece); watchdog.NoteProgress()) {
          if (taken.ok()) taken = take(piece);
          if (!taken.ok()) context.TryCancel();
        }
        return reader->Finish();
      });
  return taken.ok() ? status : taken;
}

absl::Status Client::EraseRecordings(const std::string& id) const {
  v1::EraseRecordingsRequest request;
  request.set_id(id);
  library::Retry retry(*endpoint_);
  return library::Call(*endpoint_, retry, &library::Stub::EraseRecordings, id, request).status();
}

std::unique_ptr<Stream> Client::OpenStream(const std::string& id, Stream::Options options) const {
  return StartStream(endpoint_, id, std::move(options));
}

absl::Status Client::Watch(const std::string& id, double max_rate_hz,
                           const std::function<bool(const v1::Estimate&)>& see) const {
  v1::WatchRequest request;
  request.set_session_id(id);
  request.set_max_rate(max_rate_hz);
  library::Stub stub(endpoint_->channel);
  for (library::Retry retry(*endpoint_);;) {
    grpc::ClientContext context;
    if (absl::Status status = endpoint_->Prepare(id, context); !status.ok()) return status;
    const auto reader = stub.Watch(&context, request);
    bool wanted = true;
    {
      FreshEstimates estimates(*reader);
      // Also if `see` throws, since the reader's thread must end.
      const absl::Cleanup cancel = [&] {
        if (!wanted) context.TryCancel();
      };
      for (std::optional<v1::Estimate> estimate; wanted && (estimate = estimates.Next());) {
        endpoint_->reached = true;
        retry = library::Retry(*endpoint_);
        wanted = false;
        wanted = see(*estimate);
      }
    }
    absl::Status status = endpoint_->Explain(reader->Finish());
    if (!wanted) return absl::OkStatus();
    if (!retry.Again(status)) return status;
  }
}

absl::StatusOr<v1::Scores> Client::GetScores(const std::string& id,
                                             const v1::ScoreOptions& options) const {
  v1::GetScoresRequest request;
  *request.mutable_options() = options;
  return library::CallAbout(*endpoint_, &library::Stub::GetScores, id, request);
}

absl::StatusOr<v1::Scores> Client::ScoreTrajectories(
    const std::function<bool(v1::ScoreTrajectoriesRequest&)>& next) const {
  library::Stub stub(endpoint_->channel);
  v1::Scores scores;
  const absl::Status status = library::TryOnce(
      *endpoint_, "", [&](grpc::ClientContext& context, library::Watchdog& watchdog) {
        const auto writer = stub.ScoreTrajectories(&context, &scores);
        for (bool more = true; more;) {
          v1::ScoreTrajectoriesRequest piece;
          more = next(piece);
          if (!writer->Write(piece)) break;
          watchdog.NoteProgress();
        }
        writer->WritesDone();
        return writer->Finish();
      });
  if (!status.ok()) return status;
  return scores;
}

}  // namespace surefoot
