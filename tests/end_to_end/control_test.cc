// The command line's part in running a robot: frames, outside odometry, poses and recordings.
#include <gmock/gmock.h>

#include "client/library/client.h"
#include "client/logs/trajectory_file.h"
#include "core/robot/robot.h"
#include "tests/support/outside_odometry.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

evaluation::Trajectory Replayed(const fs::path& log, Arguments more) {
  const fs::path out = Scratch("out.tum");
  more.insert(more.begin(), {"replay", log, "--out", out});
  const Process::Result result = Surefoot(more);
  EXPECT_EQ(result.exit_code, 0) << result.err;
  return Must(logs::ReadAll(*Must(logs::OpenTrajectory(out, [](const std::string&) {}))));
}

TEST(Control, FilesCanBeOfTheBaseLink) {
  const fs::path log = SimulatedWalk(5);
  const Pose mount =
      Must(robot::Robot::FromConfig(Scenario::Load(log).config.robot)).base.last_from_foot;
  ASSERT_GT(mount.position.norm(), 0.01);
  const fs::path smoothed = Scratch("smoothed.tum");
  const auto run = [&](const char* frame) {
    const evaluation::Trajectory poses =
        Replayed(log, {"--frame", frame, "--estimator", "smoother", "--smoothed", smoothed});
    return std::array{
        poses,
        Must(logs::ReadAll(*Must(logs::OpenTrajectory(smoothed, [](const std::string&) {}))))};
  };
  const auto imu = run("imu");
  const auto base = run("base");
  for (size_t file = 0; file < imu.size(); ++file) {
    ASSERT_EQ(imu[file].size(), base[file].size());
    for (size_t i = 0; i < imu[file].size(); ++i)
      ASSERT_LT((imu[file][i].pose * mount.position - base[file][i].pose.position).norm(), 1e-5);
  }
}

TEST(Control, ALogsOdometryIsFused) {
  const fs::path log = SimulatedWalk(30);
  Scenario scenario = Scenario::Load(log);
  OutsideOdometry().AddTo(scenario);
  std::string text;
  scenario.Edit<OdometryPose>(0, 30, [&](const OdometryPose& each) {
    logs::AppendPose(each.stamp, each.pose.position, Eigen::Quaterniond(each.pose.rotation), ' ',
                     text);
    text += '\n';
  });
  WriteFile(log / "odometry.tum", text);
  const auto ate = [&](const Arguments& more) {
    return Must(evaluation::Score(Replayed(log, more), scenario.truth, {})).ate_m.rmse;
  };
  EXPECT_LT(ate({}), 0.7 * ate({"--without", "odometry"}));
}

TEST(Control, ARecordingWithAPoseThatWasSetIsDownloadedReplayedAndErased) {
  const RunningServer server({"--state-dir", Scratch("state")});
  const auto sessions = [&](Arguments more) {
    more.insert(more.begin(), "sessions");
    more.insert(more.end(), {"--server", server.address});
    return Surefoot(more);
  };
  const Client client(server.address);
  const auto stream =
      client.OpenStream(Must(client.CreateSession({}, v1::SESSION_MODE_LIVE, "a")).id());
  Must(stream->SendAndWait(Batch(0, 100)));
  Must(stream->Flush());
  EXPECT_EQ(sessions({"reset", "a"}).exit_code, 0);
  EXPECT_EQ(sessions({"set-pose", "a", "--position", "-4,5", "--heading", "90"}).exit_code, 0);
  Must(stream->SendAndWait(Batch(100, 100)));
  Must(stream->Flush());
  EXPECT_EQ(sessions({"flush", "a"}).exit_code, 0);
  EXPECT_THAT(sessions({"show", "a"}).out,
              ::testing::ContainsRegex("position  -4.000 5.000 -?0.000 m\nheading   90.0"));
  EXPECT_THAT(sessions({"erase", "a"}).err, HasSubstr("Delete the session first"));

  for (const bool deleted : {false, true}) {
    if (deleted) Must(client.DeleteSession("a"));
    const fs::path folder = Scratch("download");
    ASSERT_EQ(sessions({"download", "a", "--out", folder}).err, "");
    EXPECT_EQ(sessions({"download", "a", "--out", folder}).exit_code, 2);
    const evaluation::Trajectory poses = Replayed(folder, {});
    ASSERT_EQ(poses.size(), 200);
    EXPECT_NEAR(poses.back().pose.position.y(), 5, 1e-3);
  }
  EXPECT_THAT(sessions({"list"}).out, HasSubstr("\na-20"));
  EXPECT_EQ(sessions({"erase", "a"}).exit_code, 0);
  EXPECT_THAT(sessions({"download", "a", "--out", Scratch("none")}).err,
              HasSubstr("there is no recording of 'a'"));
}

}  // namespace
}  // namespace surefoot::testing
