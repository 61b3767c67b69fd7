// Further LiDARs, absolute poses and outside odometry, through log folders and the command line.
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/library/client.h"
#include "client/library/measurements.h"
#include "client/logs/config_file.h"
#include "core/lie/so3.h"
#include "server/convert/config.h"
#include "tests/support/scenario.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

nlohmann::json ReplaySummary(const fs::path& log, Arguments more = {}) {
  const fs::path summary = Scratch("summary.json");
  more.insert(more.begin(), {"replay", log, "--summary", summary});
  const Process::Result result = Surefoot(more);
  EXPECT_EQ(result.exit_code, 0) << result.err;
  return nlohmann::json::parse(ReadFile(summary));
}

// Ten rows a second of the log's truth, as `row` writes them.
template <typename Row>
std::string RowsOfTruth(const fs::path& log, Row row) {
  const evaluation::Trajectory truth = Scenario::Load(log, {.lidar = false}).truth;
  std::string rows;
  for (size_t i = 0; i < truth.size(); i += 50) rows += row(Seconds(truth[i].stamp), truth[i].pose);
  return rows;
}

std::string PoseRow(double seconds, const Pose& pose, char separator) {
  const Eigen::Quaterniond q(pose.rotation);
  std::string row = absl::StrFormat("%.3f", seconds);
  for (const double value :
       {pose.position.x(), pose.position.y(), pose.position.z(), q.x(), q.y(), q.z(), q.w()})
    absl::StrAppendFormat(&row, "%c%.6f", separator, value);
  return row;
}

TEST(FurtherSensors, ALogFolderHasAFolderOfScansForEachLidar) {
  const fs::path log = Scratch("log");
  ASSERT_EQ(Surefoot({"simulate", "indoor", "--seconds", "4", "--scanner", "l1", "--more-scanners",
                      "depth,mid360,avia", "--out", log})
                .exit_code,
            0);
  const nlohmann::json summary =
      ReplaySummary(log, {"--set", "lidars.third.time_offset=0.002", "--set",
                          "calibration.fixed=[lidars.third.time_offset]"});
  for (const char* lidar : {"lidar", "lidars.second", "lidars.third", "lidars.fourth"})
    EXPECT_GE(summary["sensors"][lidar]["used"], 38) << lidar;
  EXPECT_EQ(summary["calibration"]["lidars.third.time_offset"]["value"], 0.002);
  EXPECT_TRUE(summary["warnings"].empty()) << summary["warnings"];

  const std::string report = Surefoot({"inspect", log}).out;
  EXPECT_THAT(report, HasSubstr("scan fourth"));
  const fs::path start = WriteFile(log / "start.yaml", report.substr(report.find("# A starting")));
  EXPECT_EQ(ReplaySummary(log, {"--config", start})["sensors"], ReplaySummary(log)["sensors"]);

  const auto complaint = [&](const std::string& setting) {
    return Surefoot({"replay", log, "--set", setting}).err;
  };
  EXPECT_THAT(complaint("lidars=[{name: second}]"), HasSubstr("no LiDAR is named 'fourth'"));
  EXPECT_THAT(complaint("lidars.fifth.min_range=1"), HasSubstr("List at most 3"));
  EXPECT_THAT(complaint("lidars=[{position: [0, 0, 0]}]"), HasSubstr("needs a name"));
  EXPECT_THAT(complaint("lidars.third.min_range=-1"),
              HasSubstr("lidars.third.min_range: -1 is out"));
}

TEST(FurtherSensors, AScanOfAnUnknownLidarIsRefusedByName) {
  const RunningServer server;
  const Client client(server.address);
  const auto stream =
      client.OpenStream(Must(client.CreateSession({}, v1::SESSION_MODE_REPLAY)).id());
  stream->Send(ScanMeasurement(0, {}, false, "rear"));
  EXPECT_THAT(stream->Finish().status().message(),
              HasSubstr("scan.sensor: no LiDAR is named 'rear'"));
}

TEST(FurtherSensors, PosesInALogFolderPutTheWholePathInTheirFrame) {
  const fs::path log = SimulatedWalk(12);
  const Pose site_from_truth = {lie::YawRotation(-2), {100, 20, 3}};
  const auto on_site = [&](char separator, const char* end) {
    return RowsOfTruth(log, [&](double seconds, const Pose& pose) {
      // The cameras are switched on late.
      return seconds < 3 && separator == ','
                 ? ""
                 : PoseRow(seconds, site_from_truth * pose, separator) + end;
    });
  };
  const fs::path truth = WriteFile(Scratch("site.tum"), on_site(' ', "\n"));
  WriteFile(log / "poses.csv",
            "t,x,y,z,qx,qy,qz,qw,std_position,std_rotation\n" + on_site(',', ",0.001,0.003\n"));
  const fs::path out = Scratch("out.tum");
  EXPECT_EQ(ReplaySummary(log, {"--out", out})["sensors"]["pose"]["used"], 90);
  const auto read = [](const fs::path& path) {
    return Must(logs::ReadAll(*Must(logs::OpenTrajectory(path, {}))));
  };
  EXPECT_LT(
      Must(evaluation::Score(read(out), read(truth), {evaluation::Alignment::kNone})).ate_m.max,
      0.02);
  EXPECT_EQ(ReplaySummary(log, {"--without", "pose"})["sensors"]["pose"]["used"], 0);
}

TEST(FurtherSensors, ALogFoldersJointsMayHaveOtherNames) {
  const fs::path log = SimulatedWalk(3);
  const nlohmann::json expected = ReplaySummary(log)["accuracy"];
  WriteFile(log / "joints.csv",
            absl::StrReplaceAll(ReadFile(log / "joints.csv"), {{"FL_hip_joint", "FL0"}}));
  for (const std::string pairs :
       {"[FL0, FL_hip_joint]", "[[FL0, FL_hip_joint]]", "{FL0: FL_hip_joint}"})
    EXPECT_EQ(ReplaySummary(log, {"--set", "log.joint_names=" + pairs})["accuracy"], expected);
  EXPECT_THAT(Surefoot({"replay", log, "--set", "log.joint_names=[FL0]"}).err,
              HasSubstr("takes pairs"));
  fs::remove(log / "joints.csv");
  EXPECT_THAT(Surefoot({"replay", log}).err,
              HasSubstr("robot.feet is set, but it has no joints.csv"));
}

TEST(FurtherSensors, CalibrateFindsASecondLidarAndOutsideOdometry) {
  const fs::path log = Simulated({.seconds = 40,
                                  .plate_friction = 0.9,
                                  .scanner = sim::Scanner::kMid360,
                                  .more_scanners = {sim::Scanner::kL1}});
  const Config truth = Scenario::Load(log, {.lidar = false}).config;
  const Matrix3 optical = lie::ExpSo3({-1.2, 1.2, -1.2});
  WriteFile(log / "odometry.tum", RowsOfTruth(log, [&](double seconds, const Pose& pose) {
              return PoseRow(seconds, {pose.rotation * optical, pose.position / 1.6}, ' ') + "\n";
            }));
  const fs::path out = Scratch("found.yaml");
  const Process::Result result =
      Surefoot({"calibrate", log, "--set", "lidars=[{name: second}]", "--out", out});
  ASSERT_EQ(result.exit_code, 0) << result.err;
  v1::SessionConfig settings;
  Must(logs::ReadConfigFile(out, settings));
  const Config found = Must(convert::FromProto(settings));
  const Pose error = found.lidars.at(0).body_from_lidar * truth.lidars[0].body_from_lidar.Inverse();
  EXPECT_LT(lie::LogSo3(error.rotation).norm(), 0.5 * kRadiansPerDegree) << result.out;
  EXPECT_LT(error.position.head<2>().norm(), 0.03) << result.out;
  EXPECT_NEAR(found.odometry.scale, 1.6, 0.01);
  EXPECT_LT(lie::LogSo3(found.odometry.body_from_sensor.rotation * optical.transpose()).norm(),
            0.5 * kRadiansPerDegree);
}

}  // namespace
}  // namespace surefoot::testing
