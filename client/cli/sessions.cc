#include <google/protobuf/util/json_util.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "client/cli/common.h"
#include "client/cli/results.h"
#include "client/library/measurements.h"
#include "client/program/terminal.h"
#include "core/lie/so3.h"
#include "files/draft.h"
#include "files/recording.h"
#include "proto/geometry.h"
#include "proto/map_state.h"
#include "proto/sensors.h"
#include "proto/session_id.h"

namespace surefoot::cli {
namespace {

const char* ModeOf(const v1::Session& session) {
  if (session.stored()) return "-";
  return session.mode() == v1::SESSION_MODE_LIVE ? "live" : "replay";
}

const char* StateOf(const v1::Session& session) {
  if (session.stored()) return "stored";
  return session.finished() ? "finished" : session.streaming() ? "streaming" : "idle";
}

std::string Describe(const v1::Session& session, const v1::Estimate& estimate) {
  const Pose pose = proto::FromProto(estimate.world());
  std::string text = absl::StrFormat(
      "time      %.3f s\nposition  %.3f %.3f %.3f m%s\nheading   %.1f degrees\ntilt      %.1f "
      "degrees\nspeed     %.2f m/s\n",
      Seconds(Stamp(estimate.stamp_ns())), pose.position.x(), pose.position.y(), pose.position.z(),
      estimate.earth_aligned() ? " east-north-up" : "",
      lie::YawOf(pose.rotation) / kRadiansPerDegree,
      std::acos(std::clamp(pose.rotation(2, 2), -1., 1.)) / kRadiansPerDegree,
      proto::FromProto(estimate.velocity()).norm());
  for (int i = 0; i < std::min(session.feet_size(), estimate.feet_size()); ++i) {
    const v1::FootState foot = estimate.feet(i);
    absl::StrAppendFormat(&text, "%-9s %s\n", program::Printable(session.feet(i)),
                          foot == v1::FOOT_STATE_SWING     ? "swing"
                          : foot == v1::FOOT_STATE_CONTACT ? "contact"
                                                           : "slipping");
  }
  absl::StrAppendFormat(&text, "trusted   %s\n", estimate.trusted() ? "yes" : "NO");
  const v1::Validity& valid = estimate.valid();
  const auto answer = [](bool is_valid) { return is_valid ? "yes" : "NO"; };
  absl::StrAppendFormat(&text, "valid     tilt %s, velocity %s, odom %s, world %s\n",
                        answer(valid.tilt()), answer(valid.velocity()), answer(valid.odom()),
                        answer(valid.world()));
  for (const v1::Event& event : estimate.events()) {
    if (!event.has_end())
      absl::StrAppendFormat(&text, "event     %s, since %.3f s: %s\n",
                            program::Printable(event.code()), Seconds(Stamp(event.start())),
                            program::Printable(event.text()));
  }
  const v1::Health& health = estimate.health();
  for (const auto& [id, name, sensor] : proto::SensorsOf(health)) {
    absl::StrAppendFormat(
        &text, "%-9s %6.1f Hz  %s%s%s\n", program::Printable(name), sensor->rate(),
        absl::AsciiStrToLower(v1::SensorHealth::State_Name(sensor->state())),
        sensor->reason().empty() ? "" : ": ", program::Printable(sensor->reason()));
  }
  if (const v1::MapHealth& map = health.map(); health.has_map())
    absl::StrAppend(&text, "map       ", proto::NameOf(map.state()),
                    map.reason().empty() ? "" : ": ", program::Printable(map.reason()), "\n");
  return text;
}

absl::Status List(const Client& client) {
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<v1::Session> sessions, client.ListSessions());
  std::cout << absl::StrFormat("%-24s %-7s %-10s %s\n", "id", "mode", "state", "IMU samples");
  for (const v1::Session& session : sessions) {
    std::cout << absl::StrFormat(
        "%-24s %-7s %-10s %s\n", program::Printable(session.id()), ModeOf(session),
        StateOf(session), session.stored() ? "-" : absl::StrCat(session.summary().imu().used()));
  }
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<v1::Recording> recordings, client.ListRecordings());
  if (!recordings.empty())
    std::cout << absl::StrFormat("\n%-50s %s\n", "recording of a deleted session", "MB");
  for (const v1::Recording& recording : recordings)
    std::cout << absl::StrFormat("%-50s %.1f\n", program::Printable(recording.name()),
                                 1e-6 * static_cast<double>(recording.bytes()));
  return absl::OkStatus();
}

absl::Status SetPose(const Client& client, const SessionsArguments& arguments) {
  const std::vector<double>& given = arguments.position;
  if (given.empty())
    return base::BadInput(
        "sessions set-pose: say where the robot is. Give --position X,Y or X,Y,Z, and --heading.");
  v1::PoseSetting setting = PoseAt({given[0], given[1], given.size() > 2 ? given[2] : 0},
                                   arguments.heading_deg * kRadiansPerDegree);
  setting.set_keep_height(given.size() == 2);
  return client.SetPose(arguments.id, setting);
}

absl::Status SetMap(const Client& client, const SessionsArguments& arguments) {
  if (arguments.map.empty())
    return base::BadInput(
        "sessions set-map: give the map's name. 'surefoot maps list' shows them.");
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<v1::MapInfo> before, client.ListMaps());
  SUREFOOT_RETURN_IF_ERROR(client.SetMap(arguments.id, arguments.map));
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<v1::MapInfo> after, client.ListMaps());
  for (const v1::MapInfo& map : after) {
    if (std::ranges::count(before, map.name(), &v1::MapInfo::name) == 0)
      std::cout << "The map that it was making is kept as " << program::Printable(map.name())
                << ".\n";
  }
  return absl::OkStatus();
}

// The folder appears whole, or not at all.
absl::Status Download(const Client& client, const std::string& id, std::filesystem::path folder) {
  if (!folder.has_filename()) folder = folder.parent_path();
  std::error_code error;
  if (folder.empty() ||
      (std::filesystem::exists(folder, error) && !std::filesystem::is_empty(folder, error)))
    return base::BadInput("sessions download: it needs a folder of its own. Give --out a new one.");
  program::CatchInterrupts();
  const auto refuse = [&](const absl::Status& cause) {
    return base::BadInput(folder.string(), ": it cannot be made (", cause.message(),
                          "). Give --out another folder.");
  };
  absl::StatusOr<files::Draft> draft = files::Draft::OfFolder(folder);
  if (!draft.ok()) return refuse(draft.status());
  SUREFOOT_RETURN_IF_ERROR(client.DownloadRecording(id, [&](const v1::RecordingPiece& piece) {
    if (program::Interrupted()) return absl::CancelledError("interrupted.");
    if (!proto::IsId(piece.file()) ||
        (!piece.file().ends_with(".mcap") && piece.file() != files::kRecordedMap))
      return absl::DataLossError(
          "the server sent a file that is no part of a recording. Check the address.");
    std::ofstream file(draft->path() / piece.file(), std::ios::binary | std::ios::app);
    return file << piece.data() << std::flush
               ? absl::OkStatus()
               : absl::DataLossError(folder.string() +
                                     ": it cannot be written. Make room on its disk.");
  }));
  const absl::Status status = draft->Commit();
  return status.ok() ? status : refuse(status);
}

void Show(const v1::Session& session) {
  std::cout << program::Printable(session.id()) << ": " << ModeOf(session) << ", "
            << StateOf(session) << '\n';
  if (session.has_latest())
    std::cout << absl::StrFormat("age       %.3f s\n", session.age())
              << Describe(session, session.latest());
  std::cout << '\n' << ToText(session.summary());
  for (const std::string& warning : session.summary().warnings())
    std::cout << "warning: " << program::Printable(warning) << '\n';
}

absl::Status Watch(const Client& client, const v1::Session& session, double rate) {
  const bool terminal = isatty(STDOUT_FILENO) != 0;
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  return client.Watch(session.id(), rate, [&](const v1::Estimate& estimate) {
    std::string text;
    if (terminal) {
      text = "\033[H\033[J" + program::Printable(session.id()) + '\n' + Describe(session, estimate);
    } else if (!google::protobuf::util::MessageToJsonString(estimate, &text, options).ok()) {
      return true;
    }
    return static_cast<bool>(std::cout << text << std::endl);
  });
}

}  // namespace

absl::Status RunSessions(const SessionsArguments& arguments) {
  if (!arguments.map.empty() && arguments.action != "set-map")
    return base::BadInput("sessions ", arguments.action, ": it takes one session. Leave out '",
                          arguments.map, "'.");
  if (arguments.action == "view") return RunView(arguments);
  SUREFOOT_ASSIGN_OR_RETURN(const program::Connection connection,
                            program::Connection::Open(arguments.server));
  const Client& client = connection.client;
  if (arguments.action == "list") return List(client);
  if (arguments.id.empty())
    return base::BadInput("sessions ", arguments.action,
                          ": give a session's id. 'surefoot sessions list' shows them.");
  if (arguments.action == "delete") return client.DeleteSession(arguments.id);
  if (arguments.action == "set-pose") return SetPose(client, arguments);
  if (arguments.action == "set-map") return SetMap(client, arguments);
  if (arguments.action == "reset") return client.ResetSession(arguments.id);
  if (arguments.action == "flush") return client.FlushSession(arguments.id);
  if (arguments.action == "download") return Download(client, arguments.id, arguments.out);
  if (arguments.action == "erase") return client.EraseRecordings(arguments.id);
  SUREFOOT_ASSIGN_OR_RETURN(const v1::Session session, client.GetSession(arguments.id));
  if (arguments.action == "watch") return Watch(client, session, arguments.rate);
  Show(session);
  return absl::OkStatus();
}

}  // namespace surefoot::cli
