#pragma once

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/program/server_arguments.h"

namespace surefoot::bridge {

// As the flags of surefoot-bridge. A rate of zero turns its output off.
struct OutputOptions {
  std::string odom_topic = "/surefoot/odom";
  std::string tf_topic = "/tf";
  std::string ground_topic = "/surefoot/ground";
  std::string feet_topic = "/surefoot/feet";
  std::string cloud_topic = "/surefoot/cloud";
  std::string terrain_topic = "/surefoot/terrain";
  std::string map_topic = "/map";
  std::string joints_topic = "/joint_states";
  std::string diagnostics_topic = "/diagnostics";
  std::string map_frame = "map";
  std::string odom_frame = "odom";
  std::string base_frame;  // Empty for robot.base_link, or else the URDF's root.
  double odom_rate = 1e6;
  double tf_rate = 50;
  double diagnostics_rate = 1;
  bool without_map = false;
};

struct Options {
  std::vector<std::string> interfaces;
  int domain = 0;
  std::string config;
  std::vector<std::string> settings;
  std::vector<std::string> without;
  program::ServerArguments server;
  std::string session;
  std::string in_map;
  std::string save_map;
  std::string pose_topic = "/initialpose";
  OutputOptions output;
};

// Until SIGINT or SIGTERM.
absl::Status Run(const Options& options);

}  // namespace surefoot::bridge
