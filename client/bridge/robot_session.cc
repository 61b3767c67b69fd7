#include "client/bridge/robot_session.h"

#include <numbers>

#include "absl/strings/str_format.h"
#include "client/bridge/relay.h"
#include "client/bridge/say.h"
#include "client/library/measurements.h"
#include "client/logs/config_file.h"
#include "core/map/place_map.h"
#include "core/pipeline/pipeline.h"
#include "files/file.h"
#include "files/mcap_records.h"
#include "proto/map_state.h"
#include "proto/session_id.h"

namespace surefoot::bridge {
namespace {

// A pose from another map's frame says nothing of where to search.
constexpr double kUnknownPositionStdM = 100;

std::string MapsLabel(const Options& options, const std::string& in_map) {
  const std::filesystem::path saved =
      options.save_map.empty() ? "" : files::FollowLinks(options.save_map);
  std::string_view identity = in_map;
  // A map that is extended in place changes as the robot walks, but its first keyframe stays.
  const absl::StatusOr<SharedMap> map = ReadMap(in_map);
  if (map.ok() && files::FollowLinks(options.in_map) == saved) {
    const auto& points = (*map)->keyframes.front().submap->points;
    identity = {reinterpret_cast<const char*>(points.data()), points.size() * sizeof points[0]};
  }
  return absl::StrFormat("surefoot-bridge in-map %08x save-map %08x ", files::mcap::Crc(identity),
                         files::mcap::Crc(saved.string()));
}

// Whether the server has the session's files and cannot use them, which no waiting mends.
bool IsUnusable(const absl::Status& status) {
  return absl::IsDataLoss(status) || absl::IsFailedPrecondition(status) ||
         absl::IsInvalidArgument(status);
}

}  // namespace

std::string SettingsOf(v1::SessionConfig config) {
  config.clear_log();
  return logs::ToYaml(config);
}

RobotSession::RobotSession(const Options& options, const Client& client, std::string in_map)
    : options_(options),
      client_(client),
      in_map_(std::move(in_map)),
      maps_label_(MapsLabel(options, in_map_)),
      id_(options.session.empty() ? proto::RandomSessionId() : options.session),
      keeper_(client, options.save_map) {}

absl::Status RobotSession::Prepare(const v1::SessionConfig& config) {
  FinishStream();
  SUREFOOT_RETURN_IF_ERROR(Open(RequestFor(config)));
  if (config.map().build()) keeper_.Follow(id_);
  return absl::OkStatus();
}

v1::CreateSessionRequest RobotSession::RequestFor(const v1::SessionConfig& config) const {
  v1::CreateSessionRequest request;
  request.set_id(id_);
  request.set_mode(v1::SESSION_MODE_LIVE);
  *request.mutable_config() = config;
  request.set_label(
      absl::StrFormat("%ssettings %08x", maps_label_, files::mcap::Crc(SettingsOf(config))));
  return request;
}

std::string RobotSession::MapToStartIn() const {
  const std::string made = keeper_.map();
  return made.empty() ? in_map_ : made;
}

// Finishing gives the map the last scans, and straightens it.
void RobotSession::FinishStream() {
  if (stream_ == nullptr) return;
  const auto stopped_at = std::chrono::steady_clock::now();
  if (stream_->Finish().ok() && stream_->Latest() != nullptr &&
      proto::IsPlaced(stream_->Latest()->health().map()))
    last_pose_exact_until_ = stopped_at + Relay::kLongestHold;
  DropStream();
}

void RobotSession::DropStream() {
  keeper_.Follow("");
  if (stream_ != nullptr && stream_->Latest() != nullptr) last_pose_ = CarryOn(*stream_->Latest());
  stream_.reset();
}

absl::Status RobotSession::Open(v1::CreateSessionRequest request) {
  const absl::StatusOr<v1::Session> old = client_.GetSession(id_);
  if (absl::IsNotFound(old.status()) || IsUnusable(old.status())) {
    if (!absl::IsNotFound(old.status())) Say(std::string(old.status().message()));
    return Replace(std::move(request));
  }
  SUREFOOT_RETURN_IF_ERROR(old.status());
  SUREFOOT_RETURN_IF_ERROR(TakeOverFrom(*old));
  if (old->label() != request.label() || old->finished()) return Replace(std::move(request));

  client_.AdoptSession(std::move(request), MapToStartIn());
  // It may have been made a moment ago, with the server gone before its pose was set.
  if (!old->has_latest() && last_pose_) return client_.SetPose(id_, *last_pose_);
  Say(absl::StrCat("session ", id_, " is on the server, and is carried on."));
  return absl::OkStatus();
}

// Takes the pose and the map of a session that this bridge, or an earlier run of it, has fed.
absl::Status RobotSession::TakeOverFrom(const v1::Session& old) {
  const bool has_same_maps = old.label().starts_with(maps_label_);
  if (!last_pose_ && old.has_latest() && old.mode() == v1::SESSION_MODE_LIVE) {
    last_pose_ = CarryOn(old.latest());
    if (!has_same_maps && !in_map_.empty()) {
      last_pose_->set_position_std(kUnknownPositionStdM);
      last_pose_->set_heading_std(std::numbers::pi);
    }
  }
  if (!has_same_maps) return absl::OkStatus();
  const absl::Status fetched = keeper_.Fetch(id_);
  if (!absl::IsFailedPrecondition(fetched)) {
    // A file that cannot be written is no reason to stop estimating, and the keeper tries again.
    keeper_.Write().IgnoreError();
    return fetched;
  }
  // It has no map to give while it searches in the one that it took over.
  if (in_map_.empty() && proto::IsLost(old.summary().map().health())) keeper_.TakeFromFile();
  return absl::OkStatus();
}

absl::Status RobotSession::Replace(v1::CreateSessionRequest request) {
  // Deleting keeps the recording.
  const absl::Status deleted = client_.DeleteSession(id_);
  if (IsUnusable(deleted)) {
    Say(absl::StrCat("session ", id_,
                     " cannot be replaced, so another id is used: ", deleted.message()));
    request.set_id(id_ = proto::RandomSessionId());
  } else if (!absl::IsNotFound(deleted)) {
    SUREFOOT_RETURN_IF_ERROR(deleted);
  }
  const std::string map = request.config().map().build() ? MapToStartIn() : in_map_;
  SUREFOOT_RETURN_IF_ERROR(client_.CreateSessionFrom(std::move(request), map).status());
  if (map != in_map_)
    Say("it carries on in the map that was being made. For a new one, give --save-map another "
        "file.");
  if (!last_pose_) return absl::OkStatus();
  v1::PoseSetting pose = *last_pose_;
  pose.set_exact_in_map(std::chrono::steady_clock::now() < last_pose_exact_until_);
  return client_.SetPose(id_, pose);
}

absl::Status RobotSession::Stop() {
  absl::Status saved;
  if (!options_.save_map.empty()) {
    saved = SaveMap();
  } else if (stream_ != nullptr && !options_.session.empty()) {
    stream_->Flush().IgnoreError();
  }
  DropStream();
  // A session with a name is kept for the next run, and any is kept that has more than the file.
  const bool has_unsaved_map = !saved.ok() && !absl::IsFailedPrecondition(saved);
  if (id_ != options_.session && !has_unsaved_map) client_.DeleteSession(id_).IgnoreError();
  return saved;
}

absl::Status RobotSession::SaveMap() {
  const bool was_running = stream_ != nullptr;
  FinishStream();
  const absl::Status fetched = was_running ? keeper_.Fetch(id_) : absl::OkStatus();
  SUREFOOT_RETURN_IF_ERROR(keeper_.Write());
  if (keeper_.map().empty()) {
    return was_running
               ? absl::Status(fetched.code(), absl::StrCat("--save-map: ", fetched.message()))
               : absl::FailedPreconditionError(
                     "--save-map: no session is running, so there is no map.");
  }
  if (fetched.ok() || absl::IsFailedPrecondition(fetched)) return absl::OkStatus();
  return {fetched.code(), absl::StrCat("--save-map: the map was written, but may lack its last "
                                       "few metres: ",
                                       fetched.message())};
}

}  // namespace surefoot::bridge
