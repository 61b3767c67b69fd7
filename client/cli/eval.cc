#include <iostream>
#include <map>
#include <nlohmann/json.hpp>

#include "client/cli/common.h"
#include "client/cli/results.h"
#include "client/logs/folder.h"
#include "client/logs/kitti.h"
#include "client/logs/ros/bag_log.h"
#include "client/program/terminal.h"
#include "client/report/accuracy.h"
#include "proto/scores.h"

namespace surefoot::cli {
namespace {

absl::StatusOr<std::unique_ptr<logs::PoseSource>> Open(const std::filesystem::path& path,
                                                       const std::string& topic,
                                                       const char* option) {
  if (logs::IsLogFolder(path))
    return logs::OpenTrajectory(path / "ground_truth.tum", program::ShowWarning);
  if (const auto drive = logs::FindKittiDrive(path)) return logs::OpenKittiPoses(*drive);
  if (!ros::Bag::IsAt(path)) return logs::OpenTrajectory(path, program::ShowWarning);
  SUREFOOT_ASSIGN_OR_RETURN(const auto bag, ros::Bag::Open(path, program::ShowWarning));
  return ros::OpenPoseTopic(bag, topic, option, program::ShowWarning);
}

absl::StatusOr<evaluation::Trajectory> Read(const std::string& path, const std::string& topic,
                                            const char* option) {
  SUREFOOT_ASSIGN_OR_RETURN(const auto source, Open(path, topic, option));
  return logs::ReadAll(*source);
}

absl::StatusOr<evaluation::Scores> ScoreRemotely(const program::ServerArguments& server,
                                                 evaluation::TrajectoryView estimate,
                                                 evaluation::TrajectoryView truth,
                                                 const evaluation::ScoreOptions& options) {
  SUREFOOT_ASSIGN_OR_RETURN(const program::Connection connection,
                            program::Connection::Open(server));
  const auto take = [](evaluation::TrajectoryView& rest,
                       google::protobuf::RepeatedPtrField<v1::StampedPose>& poses) {
    constexpr int kPiece = 4096;
    for (; !rest.empty() && poses.size() < kPiece; rest = rest.subspan(1)) {
      v1::StampedPose& pose = *poses.Add();
      pose.set_stamp_ns(rest.front().stamp.count());
      proto::ToProto(rest.front().pose, *pose.mutable_pose());
    }
  };
  const absl::StatusOr<v1::Scores> scores =
      connection.client.ScoreTrajectories([&](v1::ScoreTrajectoriesRequest& piece) {
        proto::ToProto(options, *piece.mutable_options());
        take(estimate, *piece.mutable_estimate());
        take(truth, *piece.mutable_truth());
        return !estimate.empty() || !truth.empty();
      });
  SUREFOOT_RETURN_IF_ERROR(scores.status());
  return proto::FromProto(*scores);
}

}  // namespace

absl::Status RunEval(const EvalArguments& arguments) {
  const std::map<std::string, evaluation::Alignment> alignments = {
      {"none", evaluation::Alignment::kNone},
      {"first", evaluation::Alignment::kFirstPose},
      {"yaw", evaluation::Alignment::kYaw},
      {"rigid", evaluation::Alignment::kRigid}};
  logs::InputPaths inputs = logs::FilesOfLog(arguments.estimate, "the estimate");
  std::ranges::copy(logs::FilesOfLog(arguments.truth, "the truth"), std::back_inserter(inputs));
  logs::AddInputs(arguments.server, inputs);
  SUREFOOT_RETURN_IF_ERROR(logs::CheckOutputs(inputs, {{"--report", arguments.report}}));
  SUREFOOT_ASSIGN_OR_RETURN(const auto report_file, logs::OutputFile::Create(arguments.report));
  SUREFOOT_ASSIGN_OR_RETURN(const evaluation::Trajectory estimate,
                            Read(arguments.estimate, arguments.estimate_topic, "--estimate-topic"));
  SUREFOOT_ASSIGN_OR_RETURN(const evaluation::Trajectory truth,
                            Read(arguments.truth, arguments.truth_topic, "--truth-topic"));
  const evaluation::ScoreOptions options = {alignments.at(arguments.align), arguments.rpe_distance,
                                            FromSeconds(arguments.max_time_difference)};
  SUREFOOT_ASSIGN_OR_RETURN(const evaluation::Scores scores,
                            arguments.server.address.empty()
                                ? evaluation::Score(estimate, truth, options)
                                : ScoreRemotely(arguments.server, estimate, truth, options));
  if (report_file != nullptr) {
    const report::Comparison comparison = {
        estimate, {}, truth, scores.truth_from_estimate, options.max_time_difference};
    report::Page page = report::ScorePage(
        NameOf(arguments.estimate) + " against " + NameOf(arguments.truth), comparison, scores);
    page.alignment = report::NameOf(options.alignment);
    SUREFOOT_RETURN_IF_ERROR(WriteReport(std::move(page), *report_file));
  }
  std::cout << (arguments.json ? Dump(ToJson(scores)) : ToText(scores));
  return absl::OkStatus();
}

}  // namespace surefoot::cli
