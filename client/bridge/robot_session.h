#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "client/bridge/map_keeper.h"
#include "client/bridge/options.h"

namespace surefoot::bridge {

// The settings as far as a session depends on them, as text.
std::string SettingsOf(v1::SessionConfig config);

// The bridge's session on the server, and the stream into it.
//
// A session's settings are fixed, so when they change it must be replaced. The new one then takes
// over the pose, `odom` and the map that was being made. A session that is found on the server with
// the same settings, as after a restart of the bridge, is carried on as it is.
class RobotSession {
 public:
  // `options` and `client` must outlive it. `in_map` is the bytes of --in-map.
  RobotSession(const Options& options, const Client& client, std::string in_map);

  // Ends the stream, which nothing may be sent to any more, and makes the session one with these
  // settings. After a failure it may be called again.
  absl::Status Prepare(const v1::SessionConfig& config);

  // After Prepare.
  void OpenStream(StreamOptions options) { stream_ = client_.OpenStream(id_, std::move(options)); }

  // Call it often. If the robot has been searched for in vain in the map that was being made, it
  // must be elsewhere. Then this returns true, and the next Prepare begins a new map.
  bool GivesUpItsMap();

  // Lets go of a stream that has ended.
  void DropStream();

  // When the bridge stops. An error says that the file of --save-map lacks something.
  absl::Status Stop();

  // Null while there is none.
  Stream* stream() const { return stream_.get(); }
  const std::string& id() const { return id_; }
  std::string map_trouble() const { return keeper_.trouble(); }

 private:
  v1::CreateSessionRequest RequestFor(const v1::SessionConfig& config) const;
  void FinishStream();
  absl::Status Open(v1::CreateSessionRequest request);
  absl::Status TakeOverFrom(const v1::Session& old);
  absl::Status Replace(v1::CreateSessionRequest request);
  absl::Status SaveMap();

  const Options& options_;
  const Client& client_;
  const std::string in_map_;
  const std::string maps_label_;  // How a session's label begins if it has this bridge's maps.
  std::string id_;
  MapKeeper keeper_;
  std::unique_ptr<Stream> stream_;
  bool had_session_ = false;

  // It makes a map of its own, and does not add to one that the user has given.
  bool makes_own_map_ = false;
  std::optional<int64_t> searching_since_ns_;
  bool begins_new_map_ = false;

  // Where the next session is to begin.
  std::optional<v1::PoseSetting> last_pose_;
  // Until then, the relay still holds every measurement that has come since that pose.
  std::chrono::steady_clock::time_point last_pose_exact_until_;
};

}  // namespace surefoot::bridge
