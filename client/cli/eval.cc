#include <iostream>
#include <map>
#include <nlohmann/json.hpp>

#include "client/cli/commands.h"
#include "client/cli/results.h"
#include "client/cli/terminal.h"
#include "client/logs/folder.h"
#include "client/logs/kitti.h"
#include "client/logs/ros/bag_log.h"

namespace surefoot::cli {
namespace {

absl::StatusOr<std::unique_ptr<PoseSource>> Open(const std::filesystem::path& path,
                                                 const std::string& topic, const char* option) {
  if (IsLogFolder(path)) return OpenTrajectory(path / "ground_truth.tum", ShowWarning);
  if (const auto drive = FindKittiDrive(path)) return OpenKittiPoses(*drive);
  if (!Bag::IsAt(path)) return OpenTrajectory(path, ShowWarning);
  SUREFOOT_ASSIGN_OR_RETURN(const auto bag, Bag::Open(path, ShowWarning));
  return OpenPoseTopic(bag, topic, option, ShowWarning);
}

absl::StatusOr<Trajectory> Read(const std::string& path, const std::string& topic,
                                const char* option) {
  SUREFOOT_ASSIGN_OR_RETURN(const auto source, Open(path, topic, option));
  return ReadAll(*source);
}

}  // namespace

absl::Status RunEval(const EvalArguments& arguments) {
  const std::map<std::string, Alignment> alignments = {{"none", Alignment::kNone},
                                                       {"first", Alignment::kFirstPose},
                                                       {"yaw", Alignment::kYaw},
                                                       {"rigid", Alignment::kRigid}};
  SUREFOOT_ASSIGN_OR_RETURN(const Trajectory estimate,
                            Read(arguments.estimate, arguments.estimate_topic, "--estimate-topic"));
  SUREFOOT_ASSIGN_OR_RETURN(const Trajectory truth,
                            Read(arguments.truth, arguments.truth_topic, "--truth-topic"));
  const ScoreOptions options = {alignments.at(arguments.align), arguments.rpe_distance,
                                FromSeconds(arguments.max_time_difference)};
  SUREFOOT_ASSIGN_OR_RETURN(const Scores scores, Score(estimate, truth, options));
  std::cout << (arguments.json ? Dump(ToJson(scores)) : ToText(scores));
  return absl::OkStatus();
}

}  // namespace surefoot::cli
