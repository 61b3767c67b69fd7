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

// Where it is on mapped ground, a robot is found within about 5 s.
constexpr std::chrono::seconds kLongestSearch(20);

// A session's label says which maps it reads and writes, and then which settings it has. Its map is
// taken over if the first part is this bridge's, and it is carried on as it is if both are.
std::string MapsLabel(const Options& options, const std::string& in_map) {
  const std::filesystem::path saved =
      options.save_map.empty() ? "" : files::FollowLinks(options.save_map);
  // A map that is extended in place changes as the robot walks, but its first keyframe stays.
  const bool is_extended = !in_map.empty() && files::FollowLinks(options.in_map) == saved;
  const SharedMap map = is_extended ? ReadMap(in_map).value_or(nullptr) : nullptr;
  const uint32_t identity =
      map != nullptr ? map->keyframes.front().submap->id : files::mcap::Crc(in_map);
  return absl::StrFormat("surefoot-bridge in-map %08x save-map %08x ", identity,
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
  makes_own_map_ = config.map().build() && config.map().name().empty() && in_map_.empty();
  SUREFOOT_RETURN_IF_ERROR(Open(RequestFor(config)));
  had_session_ = true;
  begins_new_map_ = false;
  searching_since_ns_.reset();
  if (config.map().build()) keeper_.Follow(RequestFor(config));
  return absl::OkStatus();
}

bool RobotSession::GivesUpItsMap() {
  const std::shared_ptr<const v1::Estimate> latest =
      stream_ != nullptr ? stream_->Latest() : nullptr;
  if (!makes_own_map_ || latest == nullptr) return false;
  const auto scans = [](const v1::SensorHealth& lidar) {
    return lidar.state() == v1::SensorHealth::OK || lidar.state() == v1::SensorHealth::DEGRADED;
  };
  const bool has_scans =
      scans(latest->health().lidar()) || std::ranges::any_of(latest->health().lidars(), scans);
  if (!has_scans || !proto::IsLost(latest->health().map())) {
    searching_since_ns_.reset();
    return false;
  }
  if (!searching_since_ns_) searching_since_ns_ = latest->stamp_ns();
  if (Stamp(latest->stamp_ns() - *searching_since_ns_) < kLongestSearch) return false;
  searching_since_ns_.reset();
  if (!keeper_.Release().ok()) return false;
  Say("the robot was not found in the map that was being made, so a new one begins.");
  begins_new_map_ = true;
  return true;
}

v1::CreateSessionRequest RobotSession::RequestFor(const v1::SessionConfig& config) const {
  v1::CreateSessionRequest request;
  request.set_id(id_);
  request.set_mode(v1::SESSION_MODE_LIVE);
  *request.mutable_config() = config;
  if (!in_map_.empty())
    request.mutable_config()->mutable_map()->set_title(
        std::filesystem::path(options_.in_map).filename());
  if (makes_own_map_) request.mutable_config()->mutable_map()->set_unfinished(true);
  request.set_label(
      absl::StrFormat("%ssettings %08x", maps_label_, files::mcap::Crc(SettingsOf(config))));
  return request;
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
  keeper_.Follow(std::nullopt);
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

  const std::string made = keeper_.map();
  client_.SetRevival(std::move(request), made.empty() ? in_map_ : made);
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
  if (!has_same_maps || begins_new_map_) return absl::OkStatus();
  const absl::Status fetched = keeper_.Fetch(id_);
  if (!absl::IsFailedPrecondition(fetched)) {
    // A file that cannot be written is no reason to stop estimating, and the keeper tries again.
    keeper_.Write().IgnoreError();
    return fetched;
  }
  // A session gives no map until it has found the robot in the one that it was made in. That map is
  // the one in the file.
  if (makes_own_map_ && proto::IsLost(old.summary().map().health())) keeper_.TakeFromFile();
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
  const std::string made = request.config().map().build() ? keeper_.map() : "";
  SUREFOOT_RETURN_IF_ERROR(
      client_.CreateSessionFrom(std::move(request), made.empty() ? in_map_ : made).status());
  if (!made.empty()) Say("it carries on in the map that was being made.");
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
  // A session with a name stays for the next run. So does any whose map could not be saved; where
  // it has made none, the status is FAILED_PRECONDITION.
  const bool has_unsaved_map = !saved.ok() && !absl::IsFailedPrecondition(saved);
  if (id_ != options_.session && !has_unsaved_map) client_.DeleteSession(id_).IgnoreError();
  return saved;
}

absl::Status RobotSession::SaveMap() {
  if (!had_session_)
    return absl::FailedPreconditionError("--save-map: no session has run, so there is no map.");
  FinishStream();
  const absl::Status fetched = keeper_.Fetch(id_);
  SUREFOOT_RETURN_IF_ERROR(keeper_.Write());
  if (fetched.ok()) return fetched;
  const char* outcome =
      keeper_.map().empty() ? "no map was written" : "the file may lack the end of the walk";
  return {fetched.code(), absl::StrCat("--save-map: ", outcome, ": ", fetched.message())};
}

}  // namespace surefoot::bridge
