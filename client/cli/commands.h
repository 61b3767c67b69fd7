// The subcommands, each in a file of its name. main.cc parses their arguments.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/program/server_arguments.h"
#include "core/evaluation/scores.h"

namespace surefoot::cli {

// As it was typed, for a report to say how it was made. `main` sets it.
std::string& CommandLine();

// For the commands that read a log.
struct LogArguments {
  std::string path;
  std::string config;
  std::vector<std::string> settings;
  std::vector<std::string> without;
};

struct ReplayArguments {
  LogArguments log;
  std::string estimator;
  std::optional<int> window;
  program::ServerArguments server;
  bool realtime = false;
  bool live = false;
  std::string frame = "imu";
  std::string out;
  std::string states;
  std::string smoothed;
  std::string summary;
  std::string map;
  std::string report;
  std::string odom;
  std::string save_map;
  std::string in_map;
  std::vector<double> initial_pose;
  std::string terrain;
  std::string responses;
  // Scores the files that were written with no alignment, in place of the session.
  std::function<absl::StatusOr<evaluation::Scores>()> score;
};
absl::Status RunReplay(const ReplayArguments& arguments);

struct InspectArguments {
  LogArguments log;
};
absl::Status RunInspect(const InspectArguments& arguments);

struct CalibrateArguments {
  LogArguments log;
  std::string out;
  bool use_truth = false;
};
absl::Status RunCalibrate(const CalibrateArguments& arguments);

struct EvalArguments {
  std::string estimate;
  std::string truth;
  std::string estimate_topic;
  std::string truth_topic;
  std::string align = "rigid";
  double rpe_distance = 1;
  double max_time_difference = 0.01;
  program::ServerArguments server;
  std::string report;
  bool json = false;
};
absl::Status RunEval(const EvalArguments& arguments);

struct SettingsArguments {
  std::string config;
  std::vector<std::string> settings;
};
absl::Status RunSettings(const SettingsArguments& arguments);

struct CompareArguments {
  std::vector<std::string> logs;
  LogArguments log;  // But for its path.
  std::vector<std::string> vary;
  program::ServerArguments server;
  int jobs = 0;
  std::string report;
  bool json = false;
};
absl::Status RunCompare(const CompareArguments& arguments);

struct SimulateArguments {
  std::string world;
  uint64_t seed = 1;
  std::optional<double> seconds;
  std::optional<double> stand_seconds;
  std::optional<double> plate_friction;
  std::vector<std::string> vary;
  std::string scanner = "16-beam";
  std::vector<std::string> more_scanners;
  int people = 0;
  double moved = 0;
  double range_noise = 0.02;
  std::vector<std::string> without;
  std::string out;
};
absl::Status RunSimulate(const SimulateArguments& arguments);

struct SessionsArguments {
  std::string action;
  std::string id;
  std::string map;
  program::ServerArguments server = {"127.0.0.1:50051"};
  double rate = 10;
  std::vector<double> position;
  double heading_deg = 0;
  std::string out;
  std::string listen = "127.0.0.1:0";
};
absl::Status RunSessions(const SessionsArguments& arguments);
absl::Status RunView(const SessionsArguments& arguments);

struct MapsArguments {
  std::string action;
  std::string name;
  std::string file;
  std::string session;
  std::string cloud;
  program::ServerArguments server = {"127.0.0.1:50051"};
  std::vector<std::string> more_files;
  std::string out;
  std::optional<double> resolution_m;
  std::optional<double> floor_m;
  std::optional<uint32_t> part;
  std::vector<double> erase;  // Four numbers for each box.
  std::vector<double> crop;
  std::string fit;
};
absl::Status RunMaps(const MapsArguments& arguments);
absl::Status RunMapTool(const MapsArguments& arguments);

struct DemoArguments {
  std::string out;
  double seconds = 30;
};
absl::Status RunDemo(const DemoArguments& arguments);

struct CompletionArguments {
  struct Option {
    std::string name;  // With its dashes, or empty for a positional argument.
    std::string help;
    std::vector<std::string> choices;
    bool takes_value = false;
  };
  struct Command {
    std::string name;
    std::string help;
    std::vector<Option> options;
  };
  std::string shell;
  std::vector<Command> commands;
};
absl::Status RunCompletion(const CompletionArguments& arguments);

}  // namespace surefoot::cli
