#include <iostream>
#include <map>
#include <nlohmann/json.hpp>

#include "client/cli/commands.h"
#include "client/cli/results.h"
#include "client/cli/terminal.h"

namespace surefoot::cli {
namespace {

absl::StatusOr<Trajectory> Read(const std::string& path) {
  SUREFOOT_ASSIGN_OR_RETURN(const auto source, OpenTrajectory(path, ShowWarning));
  return ReadAll(*source);
}

}  // namespace

absl::Status RunEval(const EvalArguments& arguments) {
  const std::map<std::string, Alignment> alignments = {{"none", Alignment::kNone},
                                                       {"first", Alignment::kFirstPose},
                                                       {"yaw", Alignment::kYaw},
                                                       {"rigid", Alignment::kRigid}};
  SUREFOOT_ASSIGN_OR_RETURN(const Trajectory estimate, Read(arguments.estimate));
  SUREFOOT_ASSIGN_OR_RETURN(const Trajectory truth, Read(arguments.truth));
  const ScoreOptions options = {alignments.at(arguments.align), arguments.rpe_distance,
                                FromSeconds(arguments.max_time_difference)};
  SUREFOOT_ASSIGN_OR_RETURN(const Scores scores, Score(estimate, truth, options));
  std::cout << (arguments.json ? Dump(ToJson(scores)) : ToText(scores));
  return absl::OkStatus();
}

}  // namespace surefoot::cli
