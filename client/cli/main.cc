// Parses the command line, runs a subcommand, and turns its status into a message and an exit code.
#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>

#include <CLI/CLI.hpp>
#include <cstdlib>
#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "client/cli/commands.h"
#include "client/program/flags.h"
#include "client/program/terminal.h"

namespace surefoot::cli {
namespace {

constexpr int kFailed = 1;
constexpr int kBadInput = 2;

// Adds a subcommand whose `run` gets the arguments that the caller's options fill in.
template <typename Arguments>
std::pair<CLI::App&, Arguments&> Command(CLI::App& app, absl::Status& status,
                                         absl::Status (*run)(const Arguments&), const char* name,
                                         const char* description, const std::string& examples) {
  const auto arguments = std::make_shared<Arguments>();
  CLI::App& command = *app.add_subcommand(name, description);
  command.footer("Examples:\n" + examples);
  command.callback([&status, run, arguments] { status = run(*arguments); });
  return {command, *arguments};
}

void AddWithout(CLI::App& command, std::vector<std::string>& without,
                const std::vector<std::string>& sensors) {
  command.add_option("--without", without, "Sensors to leave out, separated by commas")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->check(CLI::IsMember(sensors));
}

void AddSettings(CLI::App& command, std::string& config, std::vector<std::string>& settings) {
  command.add_option("--config", config, "Settings, in place of a log's own surefoot.yaml")
      ->type_name("FILE");
  command.add_option("--set", settings, "One setting: a dotted key and a YAML value")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

// `paths` is one path, or a list of them.
template <typename Paths>
void AddLog(CLI::App& command, Paths& paths, LogArguments& log) {
  command
      .add_option("LOG", paths, "A log folder, a KITTI drive, a ROS bag or a server's recording")
      ->required();
  AddSettings(command, log.config, log.settings);
  AddWithout(command, log.without, {"imu", "legs", "lidar", "gps", "odometry", "pose"});
}

void AddLog(CLI::App& command, LogArguments& log) { AddLog(command, log.path, log); }

// A word as a shell must be given it.
std::string Quoted(const std::string& word) {
  const bool is_plain = !word.empty() && std::ranges::all_of(word, [](char c) {
    return absl::ascii_isalnum(c) || absl::StrContains("_-./=,:+", c);
  });
  return is_plain ? word : absl::StrCat("'", absl::StrReplaceAll(word, {{"'", "'\\''"}}), "'");
}

void AddReport(CLI::App& command, std::string& report) {
  command.add_option("--report", report, "A page of plots that opens offline")
      ->type_name("FILE.html");
}

void AddReplay(CLI::App& app, absl::Status& status) {
  auto [command, a] =
      Command(app, status, RunReplay, "replay", "Estimate a log's trajectory",
              "  surefoot replay walk --out walk.tum --report walk.html\n"
              "  surefoot replay walk --without gps --set lidar.mode=independent --map map.pcd\n"
              "  surefoot replay walk --smoothed best.tum\n"
              "  surefoot replay first-round --save-map site.sfmap --smoothed closed.tum\n"
              "  surefoot replay next-round --in-map site.sfmap --out round.tum");
  AddLog(command, a.log);
  command.add_option("--estimator", a.estimator, "Short for --set estimator.type")
      ->check(CLI::IsMember({"filter", "smoother"}));
  command.add_option("--window", a.window, "Short for --set estimator.window")
      ->check(CLI::Range(1, 100));
  program::AddServer(command, a.server);
  command.add_flag("--realtime", a.realtime,
                   "Send at the pace of the recording; the output is the same");
  command.add_flag("--live", a.live,
                   "Likewise, into a live session, which drops what it has no time for");
  command
      .add_option("--frame", a.frame, "Whose poses the files give: the IMU's, or robot.base_link's")
      ->check(CLI::IsMember({"imu", "base"}))
      ->capture_default_str();
  command
      .add_option("--out", a.out,
                  "The pose at each IMU stamp, as known at that time; a .mcap is a ROS 2 bag, with "
                  "scans and events")
      ->type_name("FILE.tum");
  command.add_option("--states", a.states, "With velocity, uncertainty, biases and contact")
      ->type_name("FILE.csv");
  command
      .add_option("--smoothed", a.smoothed,
                  "The best path, with hindsight over the whole log; a .csv adds velocity")
      ->type_name("FILE.tum");
  command.add_option("--summary", a.summary, "Counts, warnings, timing and accuracy")
      ->type_name("FILE.json");
  command.add_option("--map", a.map, "The registered scans, thinned to 10 cm")
      ->type_name("FILE.pcd");
  command
      .add_option("--responses", a.responses, "All the session's output as protobuf, for programs")
      ->type_name("FILE");
  command.add_option("--terrain", a.terrain, "The last height grid around the robot, in odom")
      ->type_name("FILE.pcd");
  command
      .add_option("--save-map", a.save_map,
                  "Close loops, also in --out and --map, and keep the map")
      ->type_name("FILE");
  command.add_option("--in-map", a.in_map, "Find the robot in a saved map, and use its frame")
      ->type_name("FILE");
  command
      .add_option("--initial-pose", a.initial_pose,
                  "Where the base link starts, in m and in degrees to the left of x")
      ->delimiter(',')
      ->expected(4)
      ->allow_extra_args(false)
      ->type_name("X,Y,Z,HEADING");
  AddReport(command, a.report);
}

void AddInspect(CLI::App& app, absl::Status& status) {
  auto [command, a] =
      Command(app, status, RunInspect, "inspect",
              "Show what is in a log, what looks wrong, and a starting surefoot.yaml",
              "  surefoot inspect walk\n  surefoot inspect walk.bag --set robot.urdf=go2.urdf");
  AddLog(command, a.log);
}

void AddCalibrate(CLI::App& app, absl::Status& status) {
  auto [command, a] =
      Command(app, status, RunCalibrate, "calibrate",
              "Find mountings, clocks and encoder offsets from a minute's walk with turns",
              "  surefoot calibrate walk --out surefoot.yaml\n"
              "  surefoot calibrate walk.bag --set robot.urdf=go2.urdf --out go2.yaml");
  AddLog(command, a.log);
  command.add_option("--out", a.out, "All the settings, with what was found")
      ->required()
      ->type_name("FILE.yaml");
  command.add_flag("--use-truth", a.use_truth, "Let the log's truth show the real motion");
}

void AddEval(CLI::App& app, absl::Status& status) {
  auto [command, a] =
      Command(app, status, RunEval, "eval", "Score a trajectory against the truth",
              "  surefoot eval walk.tum walk/ground_truth.tum\n"
              "  surefoot eval walk.tum truth.csv --align none --rpe-distance 10 --json");
  command.add_option("ESTIMATE", a.estimate, "A TUM, KITTI or EuRoC file, or a ROS bag")
      ->required();
  command.add_option("TRUTH", a.truth, "Likewise")->required();
  command.add_option("--estimate-topic", a.estimate_topic, "Where the estimate is a bag");
  command.add_option("--truth-topic", a.truth_topic, "Where the truth is a bag");
  command.add_option("--align", a.align, "How the estimate is laid over the truth")
      ->check(CLI::IsMember({"none", "first", "yaw", "rigid"}))
      ->capture_default_str();
  command.add_option("--rpe-distance", a.rpe_distance, "In metres along the truth")
      ->capture_default_str();
  command
      .add_option("--max-time-difference", a.max_time_difference,
                  "Between paired poses, in seconds")
      ->check(CLI::Range(0., 1e6))
      ->capture_default_str();
  command.add_flag("--json", a.json, "Print JSON");
  AddReport(command, a.report);
  program::AddServer(command, a.server);
}

void AddCompare(CLI::App& app, absl::Status& status) {
  auto [command, a] =
      Command(app, status, RunCompare, "compare",
              "Run every estimator and sensor set on logs, or sweep a setting",
              "  surefoot compare walk\n  surefoot compare walk --without gps --json > study.json\n"
              "  surefoot compare logs/* --vary legs.foot_creep=0.01,0.02,0.04");
  AddLog(command, a.logs, a.log);
  command
      .add_option("--vary", a.vary,
                  "Run each value of a setting instead; given again, each combination")
      ->type_name("KEY=A,B,C")
      ->allow_extra_args(false);
  program::AddServer(command, a.server);
  command.add_flag("--json", a.json, "Print JSON instead of a table");
  command.add_option("--jobs", a.jobs, "Sessions at once; default: one a core, and at least 2")
      ->check(CLI::Range(1, 64));
  AddReport(command, a.report);
}

void AddSettingsCommand(CLI::App& app, absl::Status& status) {
  auto [command, a] =
      Command(app, status, RunSettings, "settings",
              "Print settings as the API's SessionConfig, in protobuf's text format",
              "  surefoot settings --config surefoot.yaml --set estimator.type=smoother");
  AddSettings(command, a.config, a.settings);
}

void AddSimulate(CLI::App& app, absl::Status& status) {
  auto [command, a] =
      Command(app, status, RunSimulate, "simulate", "Write the log of a simulated quadruped",
              "  surefoot simulate indoor --out walk\n"
              "  surefoot simulate outdoor --seed 3 --seconds 60 --without lidar --out walk");
  command.add_option("WORLD", a.world, "Where it walks")
      ->required()
      ->check(CLI::IsMember({"indoor", "outdoor", "corridor", "ring"}));
  command.add_option("--out", a.out, "The log folder to write")->required()->type_name("LOG");
  command.add_option("--seed", a.seed, "Of the world and the sensors' errors")
      ->capture_default_str();
  command
      .add_option("--seconds", a.seconds,
                  "Default: 60 indoors, 305 outdoors, 45 in the corridor, 145 in the ring")
      ->check(CLI::Range(0.1, 86400.));
  command.add_option("--stand", a.stand_seconds, "Seconds before it sets off; default 2")
      ->check(CLI::Range(0., 86400.));
  command
      .add_option("--plate-friction", a.plate_friction,
                  "Of the plates indoors; default 0.2, and the floor's is 0.9")
      ->check(CLI::Range(0.01, 2.));
  command.add_option("--vary", a.vary, "What else to draw from the seed")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->check(CLI::IsMember({"robot", "ground", "gait", "terrain", "imu", "all"}));
  const auto is_scanner =
      CLI::IsMember({"16-beam", "mid360", "l1", "mid360-tilted", "avia", "depth"});
  command.add_option("--scanner", a.scanner, "The model of LiDAR")
      ->capture_default_str()
      ->check(is_scanner);
  command.add_option("--more-scanners", a.more_scanners, "Those of up to three more")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->check(is_scanner);
  command.add_option("--people", a.people, "How many walk about")->check(CLI::Range(0, 100));
  command
      .add_option("--moved", a.moved, "The share of the furniture that stands elsewhere, indoors")
      ->check(CLI::Range(0., 1.));
  command.add_option("--range-noise", a.range_noise, "Of the LiDAR, in m")
      ->check(CLI::Range(0., 1.))
      ->capture_default_str();
  AddWithout(command, a.without, {"lidar", "gps"});
}

void AddSessions(CLI::App& app, absl::Status& status) {
  auto [command, a] = Command(
      app, status, RunSessions, "sessions", "Look at a server's sessions",
      "  surefoot sessions list\n  surefoot sessions watch robot-1 --server 127.0.0.1:50051\n"
      "  surefoot sessions view\n  surefoot sessions set-pose robot-1 --position 2,0 --heading 90\n"
      "  surefoot sessions set-map robot-1 site\n  surefoot sessions download robot-1 --out walk");
  command
      .add_option("ACTION", a.action,
                  "view serves a live page; watch prints JSON lines when it is piped; erase "
                  "removes the recordings of deleted sessions")
      ->required()
      ->check(CLI::IsMember({"list", "show", "watch", "delete", "view", "set-pose", "set-map",
                             "reset", "flush", "download", "erase"}));
  command.add_option("ID", a.id, "The session");
  command.add_option("NAME", a.map, "For set-map: one of the server's maps");
  program::AddServer(command, a.server);
  command
      .add_option("--position", a.position,
                  "For set-pose: the base link's, in m; without Z its height stays")
      ->delimiter(',')
      ->expected(2, 3)
      ->type_name("X,Y[,Z]");
  command.add_option("--heading", a.heading_deg, "For set-pose: in degrees to the left of x")
      ->capture_default_str();
  command.add_option("--out", a.out, "For download: a new folder")->type_name("LOG");
  command
      .add_option("--listen", a.listen,
                  "For view: where the page is served; port 0 picks a free one")
      ->type_name("HOST:PORT")
      ->capture_default_str();
  command.add_option("--rate", a.rate, "Estimates a second to watch; 0 for all")
      ->check(CLI::Range(0., 1e6))
      ->capture_default_str();
}

void AddMaps(CLI::App& app, absl::Status& status) {
  auto [command, a] = Command(
      app, status, RunMaps, "maps", "Work on map files, and keep maps on a server",
      "  surefoot maps info site.sfmap\n  surefoot maps export site.sfmap --out grid.yaml\n"
      "  surefoot maps import survey.ply --out site.sfmap\n"
      "  surefoot maps edit site.sfmap --erase 2,0,4,1.5 --fit points.csv --out tied.sfmap\n"
      "  surefoot maps merge north.sfmap south.sfmap --out site.sfmap\n"
      "  surefoot maps upload site site.sfmap\n  surefoot maps save site --session robot-1\n"
      "  surefoot maps download site site.sfmap --map site.pcd");
  command
      .add_option("ACTION", a.action,
                  "The first five need no server; save keeps the map that a session with map.build "
                  "has made")
      ->required()
      ->check(CLI::IsMember({"info", "export", "import", "edit", "merge", "list", "upload",
                             "download", "delete", "save"}));
  command.add_option("NAME", a.name, "The file to read, or the map's name on the server");
  command.add_option("FILE", a.file, "To upload, to download to, or to merge")->type_name("FILE");
  command.add_option("MORE", a.more_files, "To merge")->type_name("FILE");
  command.add_option("--out", a.out, "What to write; for export, CLOUD.pcd or GRID.yaml")
      ->type_name("FILE");
  command
      .add_option("--resolution", a.resolution_m,
                  "For export, in m; default 0.05 for a grid, and 0.1 for a cloud")
      ->check(CLI::Range(0.01, 10.));
  command
      .add_option("--floor", a.floor_m,
                  "For export: the height of the storey's floor; default: where the map began")
      ->type_name("Z");
  command
      .add_option("--part", a.part,
                  "For export and --fit: a part that is kept apart, as info lists it")
      ->type_name("N");
  const auto add_box = [&command = command](const char* flag, std::vector<double>& box,
                                            const char* help) {
    return command.add_option(flag, box, help)
        ->delimiter(',')
        ->allow_extra_args(false)
        ->type_name("X0,Y0,X1,Y1");
  };
  add_box("--erase", a.erase, "For edit: remove what stands in this box; may be repeated");
  add_box("--crop", a.crop, "For edit: keep only what is in this box")->expected(4);
  command
      .add_option("--fit", a.fit,
                  "For edit: move the map onto surveyed points, x,y,z,to_x,to_y,to_z")
      ->type_name("POINTS.csv");
  command.add_option("--map", a.cloud, "For download: its points")->type_name("FILE.pcd");
  command.add_option("--session", a.session, "For save")->type_name("ID");
  program::AddServer(command, a.server);
}

void AddDemo(CLI::App& app, absl::Status& status) {
  auto [command, a] =
      Command(app, status, RunDemo, "demo", "Simulate a walk, replay it and print its accuracy",
              "  surefoot demo\n  surefoot demo --out walk");
  command.add_option("--out", a.out, "Keep the log, the trajectory and the report in this folder")
      ->type_name("LOG");
  command.add_option("--seconds", a.seconds, "How long it walks")
      ->check(CLI::Range(5., 3600.))
      ->capture_default_str();
}

CompletionArguments::Option Describe(const CLI::Option& option) {
  CompletionArguments::Option described = {
      option.get_lnames().empty() ? "" : "--" + option.get_lnames()[0],
      option.get_description(),
      {},
      option.get_items_expected_max() > 0};
  // CLI11 gives the choices only as part of the type's name.
  const std::string type = option.get_type_name();
  if (const size_t open = type.find('{'); open != std::string::npos)
    described.choices = CLI::detail::split(type.substr(open + 1, type.find('}') - open - 1), ',');
  return described;
}

// It must be the last, to know the others.
void AddCompletion(CLI::App& app, absl::Status& status) {
  auto [command, a] =
      Command(app, status, RunCompletion, "completion",
              "Print a script that completes these commands in a shell",
              "  source <(surefoot completion bash)\n  surefoot completion fish | source");
  command.add_option("SHELL", a.shell, "Which shell")
      ->required()
      ->check(CLI::IsMember({"bash", "zsh", "fish"}));
  for (const CLI::App* each : std::as_const(app).get_subcommands(nullptr)) {
    a.commands.push_back({each->get_name(), each->get_description()});
    for (const CLI::Option* option : each->get_options())
      a.commands.back().options.push_back(Describe(*option));
  }
}

int Main(int argc, char** argv) {
  // The libraries' own logs repeat, less clearly, what the status says.
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
  google::protobuf::SetLogHandler(nullptr);

  CommandLine() = "surefoot";
  for (const char* word : std::span(argv, argc).subspan(1)) CommandLine() += " " + Quoted(word);

  CLI::App app("Tells a legged robot where it is.", "surefoot");
  app.set_version_flag("--version", "surefoot " SUREFOOT_VERSION);
  app.require_subcommand(1);
  absl::Status status;
  for (const auto add : {AddReplay, AddInspect, AddCalibrate, AddEval, AddCompare, AddSimulate,
                         AddSessions, AddMaps, AddSettingsCommand, AddDemo, AddCompletion})
    add(app, status);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    const std::vector<std::string> extra = app.remaining();
    status = absl::InvalidArgumentError((app.get_subcommands().empty() && !extra.empty()
                                             ? "unknown command '" + extra[0] + "'"
                                             : error.what()) +
                                        std::string(". See --help."));
  }
  if (status.ok() && !std::cout.flush())
    status = absl::DataLossError("standard output cannot be written.");
  if (status.ok()) return 0;
  std::cerr << "surefoot: " << program::Printable(std::string(status.message())) << '\n';
  return absl::IsInvalidArgument(status) ? kBadInput : kFailed;
}

}  // namespace
}  // namespace surefoot::cli

int main(int argc, char** argv) try {
  return surefoot::cli::Main(argc, argv);
} catch (const std::exception& error) {
  std::cerr << "surefoot: " << surefoot::program::Printable(error.what()) << '\n';
  return surefoot::cli::kFailed;
}
