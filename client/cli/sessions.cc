#include <google/protobuf/util/json_util.h>
#include <unistd.h>

#include <algorithm>
#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "client/cli/common.h"
#include "client/cli/results.h"
#include "client/cli/terminal.h"
#include "core/lie/so3.h"
#include "proto/geometry.h"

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
  const Pose pose = FromProto(estimate.world());
  std::string text = absl::StrFormat(
      "time      %.3f s\nposition  %.3f %.3f %.3f m%s\nheading   %.1f degrees\ntilt      %.1f "
      "degrees\nspeed     %.2f m/s\n",
      Seconds(Stamp(estimate.stamp_ns())), pose.position.x(), pose.position.y(), pose.position.z(),
      estimate.earth_aligned() ? " east-north-up" : "", YawOf(pose.rotation) / kRadiansPerDegree,
      std::acos(std::clamp(pose.rotation(2, 2), -1., 1.)) / kRadiansPerDegree,
      FromProto(estimate.velocity()).norm());
  for (int i = 0; i < std::min(session.feet_size(), estimate.feet_size()); ++i) {
    const v1::FootState foot = estimate.feet(i);
    absl::StrAppendFormat(&text, "%-9s %s\n", Printable(session.feet(i)),
                          foot == v1::FOOT_STATE_SWING     ? "swing"
                          : foot == v1::FOOT_STATE_CONTACT ? "contact"
                                                           : "slipping");
  }
  const v1::Health& health = estimate.health();
  for (const auto& [name, sensor] : {std::pair("imu", &health.imu()),
                                     {"legs", &health.legs()},
                                     {"lidar", &health.lidar()},
                                     {"gps", &health.gps()}}) {
    absl::StrAppendFormat(&text, "%-9s %6.1f Hz  %s%s%s\n", name, sensor->rate(),
                          absl::AsciiStrToLower(v1::SensorHealth::State_Name(sensor->state())),
                          sensor->reason().empty() ? "" : ": ", Printable(sensor->reason()));
  }
  return text;
}

absl::Status List(const Client& client) {
  SUREFOOT_ASSIGN_OR_RETURN(const std::vector<v1::Session> sessions, client.ListSessions());
  std::cout << absl::StrFormat("%-24s %-7s %-10s %s\n", "id", "mode", "state", "IMU samples");
  for (const v1::Session& session : sessions) {
    std::cout << absl::StrFormat(
        "%-24s %-7s %-10s %s\n", Printable(session.id()), ModeOf(session), StateOf(session),
        session.stored() ? "-" : absl::StrCat(session.summary().imu().used()));
  }
  return absl::OkStatus();
}

void Show(const v1::Session& session) {
  std::cout << Printable(session.id()) << ": " << ModeOf(session) << ", " << StateOf(session)
            << '\n';
  if (session.has_latest()) std::cout << Describe(session, session.latest());
  std::cout << '\n' << ToText(session.summary());
  for (const std::string& warning : session.summary().warnings())
    std::cout << "warning: " << Printable(warning) << '\n';
}

absl::Status Watch(const Client& client, const v1::Session& session, double rate) {
  const bool terminal = isatty(STDOUT_FILENO) != 0;
  google::protobuf::util::JsonPrintOptions options;
  options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  return client.Watch(session.id(), rate, [&](const v1::Estimate& estimate) {
    std::string text;
    if (terminal) {
      text = "\033[H\033[J" + Printable(session.id()) + '\n' + Describe(session, estimate);
    } else if (!google::protobuf::util::MessageToJsonString(estimate, &text, options).ok()) {
      return true;
    }
    return static_cast<bool>(std::cout << text << std::endl);
  });
}

}  // namespace

absl::Status RunSessions(const SessionsArguments& arguments) {
  SUREFOOT_ASSIGN_OR_RETURN(const Connection connection, Connection::Open(arguments.server));
  const Client& client = connection.client;
  if (arguments.action == "list") return List(client);
  if (arguments.id.empty())
    return BadInput("sessions ", arguments.action,
                    ": give a session's id. 'surefoot sessions list' shows them.");
  if (arguments.action == "delete") return client.DeleteSession(arguments.id);
  SUREFOOT_ASSIGN_OR_RETURN(const v1::Session session, client.GetSession(arguments.id));
  if (arguments.action == "watch") return Watch(client, session, arguments.rate);
  Show(session);
  return absl::OkStatus();
}

}  // namespace surefoot::cli
