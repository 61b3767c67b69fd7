#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>

#include <csignal>
#include <iostream>

#include "client/bridge/options.h"
#include "client/program/flags.h"
#include "client/program/terminal.h"
#include "proto/session_id.h"
#include "server/tune_process.h"

namespace surefoot::bridge {
namespace {

void AddOutputs(CLI::App& app, Options& options) {
  const auto as_topic = [](const std::string& name) {
    return name.starts_with('/') ? name : "/" + name;
  };
  const auto named = [](const std::string& name) {
    return name.empty() || name == "/" ? "it is empty" : "";
  };
  const auto add = [&](const char* flag, auto& value, const char* help) {
    return app.add_option(flag, value, help)->capture_default_str()->group("Topics and frames");
  };
  const auto topic = [&](const char* flag, std::string& name, const char* help) {
    add(flag, name, help)->check(named)->transform(as_topic);
  };
  const auto rate = [&](const char* flag, double& value, const char* help) {
    add(flag, value, help)->check([](const std::string& text) {
      const double given = std::atof(text.c_str());
      return given == 0 || (given >= 1e-3 && given <= 1e6) ? ""
                                                           : "give 0, or from 0.001 to 1000000";
    });
  };
  OutputOptions& out = options.output;
  topic("--odom-topic", out.odom_topic, "The base link's pose in odom, and its twist");
  topic("--ground-topic", out.ground_topic, "The support under the base link, and its normal");
  topic("--feet-topic", out.feet_topic, "Each foot's position");
  topic("--cloud-topic", out.cloud_topic, "Each scan, deskewed and registered");
  topic("--terrain-topic", out.terrain_topic, "The heights of the ground around the robot");
  topic("--map-topic", out.map_topic, "The map's occupancy grid");
  topic("--joints-topic", out.joints_topic, "The joints of a LowState, at --tf-rate");
  topic("--tf-topic", out.tf_topic, "The tree of frames, from map down");
  topic("--diagnostics-topic", out.diagnostics_topic, "Trust, and each sensor's health");
  topic("--initialpose-topic", options.pose_topic, "A pose that comes here is set");
  rate("--odom-rate", out.odom_rate,
       "At most, in Hz; by default each IMU sample. Here and below, 0 turns it off");
  rate("--tf-rate", out.tf_rate, "At most, in Hz");
  rate("--diagnostics-rate", out.diagnostics_rate, "In Hz");
  add("--map-frame", out.map_frame, "The name of the frame that may jump")->check(named);
  add("--odom-frame", out.odom_frame, "The name of the frame that never does")->check(named);
  add("--base-frame", out.base_frame,
      "Default: that of robot.base_link; without a URDF, base_link");
  app.add_flag("--no-map", out.without_map, "Leave the grid, and map to odom, to another program")
      ->group("Topics and frames");
}

int Main(int argc, char** argv) {
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
  google::protobuf::SetLogHandler(nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);

  Options options = {.server = {.patience_s = 0}};
  CLI::App app("Connects Surefoot to ROS 2, or to a Unitree robot's own bus.", "surefoot-bridge");
  app.set_version_flag("--version", "surefoot-bridge " SUREFOOT_VERSION);
  app.add_option("--interface", options.interfaces,
                 "The network interface that leads to the robot, and any more after commas")
      ->required()
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("NAME");
  app.add_option("--domain", options.domain, "Of DDS")
      ->envname("ROS_DOMAIN_ID")
      ->check(CLI::Range(0, 232).description(""))
      ->capture_default_str();
  app.add_option("--config", options.config, "Settings, as for a replay")->type_name("FILE");
  app.add_option("--set", options.settings, "One setting: a dotted key and a YAML value")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
  app.add_option("--without", options.without, "Sensors to leave out, separated by commas")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->check(CLI::IsMember({"imu", "legs", "lidar", "gps", "odometry", "pose"}));
  app.add_option("--in-map", options.in_map,
                 "Find the robot in a saved map, whose frame map then is")
      ->type_name("FILE");
  app.add_option("--save-map", options.save_map,
                 "Close loops, and keep the map in this file as it grows")
      ->type_name("FILE");
  program::AddServer(app, options.server);
  app.add_option("--listen", options.server.own_address,
                 "Lets 'surefoot sessions' and 'surefoot maps' reach the server in this process")
      ->type_name("unix:PATH")
      ->excludes("--server")
      ->group("Server");
  app.add_option("--session", options.session,
                 "The session's id, by which a restarted bridge carries on; default: a random one")
      ->group("Server")
      ->check([](const std::string& id) {
        return proto::IsId(id) ? "" : std::string("use ") + proto::kIdRule;
      });
  AddOutputs(app, options);
  app.footer(
      "Examples:\n  surefoot-bridge --interface eth0 --config go2.yaml\n  surefoot-bridge "
      "--interface lo --config robot.yaml --server unix:/run/surefoot/surefoot.sock");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  const absl::Status status = Run(options);
  if (status.ok()) return 0;
  std::cerr << "surefoot-bridge: " << program::Printable(std::string(status.message())) << '\n';
  return absl::IsInvalidArgument(status) ? 2 : 1;
}

}  // namespace
}  // namespace surefoot::bridge

int main(int argc, char** argv) try {
  surefoot::server::TuneProcess();
  return surefoot::bridge::Main(argc, argv);
} catch (const std::exception& error) {
  std::cerr << "surefoot-bridge: " << surefoot::program::Printable(error.what()) << '\n';
  return 1;
}
