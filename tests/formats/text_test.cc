// Tables and YAML, as people save them.
#include <gmock/gmock.h>
#include <random>

#include "absl/strings/str_replace.h"
#include "client/logs/config_file.h"
#include "client/logs/log.h"
#include "client/logs/numbers.h"
#include "client/logs/sensor_tables.h"
#include "tests/support/files.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

constexpr const char* kClean =
    "t,wx,wy,wz,ax,ay,az\n1700000000.000000001,0.1,-0.2,0.3,1.5,2.5,9.8\n1700000000.25,0.4,0.5,0.6,"
    "1e-3,3.5,9.7\n";

// The measurements as text, or the error.
std::string Read(const std::string& content, const std::string& file = "imu.csv") {
  const absl::StatusOr<logs::Log> log =
      logs::OpenLog({.path = WriteFile(Scratch("log") / file, content).parent_path()});
  if (!log.ok()) return log.status().ToString();
  std::string all;
  absl::StatusOr<bool> more;
  for (v1::Measurement m; (more = log->measurements->Next(m)).value_or(false);)
    all += m.ShortDebugString() + '\n';
  return more.ok() ? all : more.status().ToString();
}

std::string Utf16(const std::string& text) {
  std::string wide = "\xFF\xFE";
  for (const char c : text) wide += {c, '\0'};
  return wide;
}

// For `width` bytes a character: UTF-16 or UTF-32.
std::string BigEndian(const std::string& text, size_t width) {
  std::string wide = std::string(width - 2, '\0') + "\xFE\xFF";
  for (const char c : text) wide += std::string(width - 1, '\0') + c;
  return wide;
}

std::string With(std::initializer_list<std::pair<absl::string_view, absl::string_view>> changes) {
  return absl::StrReplaceAll(kClean, changes);
}

TEST(Tables, EveryWayOfSavingOneGivesTheSameSamples) {
  const std::string expected = Read(kClean);
  ASSERT_THAT(
      expected,
      HasSubstr("stamp_ns: 1700000000000000001 imu { angular_velocity { x: 0.1 y: -0.2 z: 0.3 }"));
  const std::string clean = kClean;
  const std::string nanoseconds = With({{".000000001", "000000001"}, {".25,", "250000000,"}});
  const std::string rows = nanoseconds.substr(nanoseconds.find('\n'));
  for (const std::string& variant :
       {"\xEF\xBB\xBF" + clean,
        Utf16(With({{"\n", "\r\n"}})),
        With({{"\n", "\r"}}),
        BigEndian(clean, 2),
        BigEndian(clean, 4),
        With({{",", ";"}, {".", ","}}),
        With({{",", "\t"}}),
        With({{",", " , "}}),
        '"' + With({{",", "\",\""}, {"\n", "\"\n\""}}),
        With({{"t,wx", "T,WX"}}),
        With({{"\n", ",note\n"}}),
        With({{"\n", "\n\n,,,,,,\n# remark\n"}}),
        "Walk 3, time, and so on\n\n" + clean,
        clean + "1700000000.5,0.4,0",
        clean.substr(0, clean.size() - 1),
        With({{"1700000000", "2023-11-14T22:13:20"}}),
        nanoseconds,
        "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],a_RS_S_x [m "
        "s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]" +
            rows,
        "%time,field.header.stamp,field.angular_velocity.x,field.angular_velocity.y,field.angular_"
        "velocity.z,field.linear_acceleration.x,"
        "field.linear_acceleration.y,field.linear_acceleration.z" +
            absl::StrReplaceAll(rows, {{"\n1", "\n7,1"}}),
        std::string("az,ay,ax,wz,wy,wx,t\n9.8,2.5,1.5,0.3,-0.2,0.1,1700000000.000000001\n9.7,3.5,"
                    "1e-3,0.6,0.5,0.4,1700000000.25\n")}) {
    EXPECT_EQ(Read(variant), expected) << variant;
  }
}

TEST(Tables, NumbersAreRoundedAsTheCLibraryRoundsThem) {
  std::mt19937_64 random(1);
  for (int i = 0; i < 20'000; ++i) {
    std::string text = std::to_string(random() >> random() % 64);
    text.insert(random() % (text.size() + 1), ".");
    if (i % 2 == 0) text.insert(0, "-");
    ASSERT_EQ(logs::ParseNumber(text), std::strtod(text.c_str(), nullptr)) << text;
  }
  for (const char* text : {"", "-", ".", "1.2.3", "1-", "--1", "1 2"})
    EXPECT_FALSE(logs::ParseNumber(text)) << text;
}

TEST(Tables, RostopicsFixesAndJointsAreRead) {
  EXPECT_EQ(
      Read("%time,field.status.status,field.latitude,field.longitude,field.altitude,field.position_"
           "covariance0,"
           "field.position_covariance4,field.position_covariance8\n2000000000,0,46,9,410,4,9,16\n",
           "gps.csv"),
      Read("t,latitude,longitude,altitude,std_east,std_north,std_up\n2.0,46,9,410,2,3,4\n",
           "gps.csv"));
  const fs::path joints = WriteFile(
      Scratch("joints.csv"),
      "%time,field.name0,field.name1,field.position0,field.position1\n5,knee,hip,0.5,0.25\n");
  logs::Table table = Must(logs::Table::Open(Must(logs::TextFile::Open(joints)), {}));
  logs::RowReader rows = Must(logs::JointRows(table, {"hip"}, {"hip"}, false));
  v1::Measurement measurement;
  Must(logs::TableSource(std::move(table), std::move(rows))->Next(measurement));
  EXPECT_EQ(measurement.ShortDebugString(),
            R"(stamp_ns: 5 joints { names: "knee" names: "hip" position: 0.5 position: 0.25 })");
}

TEST(Tables, AStampsUnitIsFoundByItsNameItsSizeOrItsRate) {
  // The second stamp of a 400 Hz table, and whether the unit was said to be in doubt.
  const auto read = [](const std::string& column, double first, double step) {
    std::string text = column + ",wx,wy,wz,ax,ay,az\n";
    for (int i = 0; i < 20; ++i) text += std::to_string(first + i * step) + ",0,0,0,0,0,9\n";
    bool doubted = false;
    const logs::Log log =
        Must(logs::OpenLog({.path = WriteFile(Scratch("log") / "imu.csv", text).parent_path(),
                            .warn = [&](const std::string&) { doubted = true; }}));
    v1::Measurement sample;
    for (int i = 0; i < 2; ++i) Must(log.measurements->Next(sample));
    return std::pair(sample.stamp_ns(), doubted);
  };
  for (const char* column : {"t [ms]", "Time (milliseconds)", "t [msec]", "time_ms", "timestampMs"})
    EXPECT_EQ(read(column, 1000, 2.5), std::pair(int64_t{1'002'500'000}, false)) << column;
  EXPECT_EQ(read("t", 1, 0.0025), std::pair(int64_t{1'002'500'000}, false));
  EXPECT_EQ(read("t", 1e3, 2.5), std::pair(int64_t{1'002'500'000}, true));
  EXPECT_EQ(read("t", 1e6, 2500), std::pair(int64_t{1'002'500'000}, true));
  EXPECT_EQ(read("t", 1e9, 2.5e6), std::pair(int64_t{1'002'500'000}, false));
  EXPECT_EQ(read("t", 1.7e12, 2.5), std::pair(int64_t{1'700'000'000'002'500'000}, false));
  EXPECT_EQ(read("t", 1.7e15, 2500), std::pair(int64_t{1'700'000'000'002'500'000}, false));
}

TEST(Tables, ASpreadsheetsErrorIsAMissingValueAndNoComment) {
  EXPECT_EQ(Read(With({{"1700000000.25", "#DIV/0!"}})), Read(With({{"1700000000.25", "nan"}})));
  EXPECT_EQ(Read(With({{"3.5", "#VALUE!"}})), Read(With({{"3.5", ""}})));
  EXPECT_EQ(std::ranges::count(Read(With({{"1700000000.25", "#DIV/0!"}})), '\n'), 2);
}

TEST(Tables, OneWithoutRowsIsNamed) {
  const auto warnings_of = [](const std::string& content) {
    std::string warnings;
    const logs::Log log =
        Must(logs::OpenLog({.path = WriteFile(Scratch("log") / "imu.csv", content).parent_path(),
                            .warn = [&](const std::string& text) { warnings += text; }}));
    for (v1::Measurement m; Must(log.measurements->Next(m));) {
    }
    return warnings;
  };
  EXPECT_THAT(warnings_of("t,wx,wy,wz,ax,ay,az\n"),
              HasSubstr("imu.csv: it has a header but no rows"));
  EXPECT_EQ(warnings_of(kClean), "");
}

TEST(Yaml, AnEmptyUrdfIsNamed) {
  const std::filesystem::path folder = WriteFile(Scratch("robot.urdf"), "").parent_path();
  v1::SessionConfig config;
  EXPECT_THAT(
      logs::ReadConfigFile(WriteFile(folder / "a.yaml", "robot:\n  urdf: robot.urdf\n"), config)
          .ToString(),
      HasSubstr("robot.urdf: robot.urdf is empty"));
}

TEST(Trajectories, ColumnsAreTakenByName) {
  for (const char* text :
       {"1.5 1 2 3 0 0.6 0 0.8\n", "# timestamp tx ty tz qx qy qz qw\n1.5 1 2 3 0 0.6 0 0.8\n",
        ",Time [ms],quat_w,quat_x,quat_y,quat_z,Pos X,Pos Y,Pos Z\n0,1500,0.8,0,0.6,0,1,2,3\n",
        "t;x;y;z;vx;vy;vz;qx;qy;qz;qw;note\n1,5;1;2;3;9;9;9;0;0,6;0;0,8;fine\n#DIV/"
        "0!;1;2;3;9;9;9;0;0;0;1;bad\n",
        "%time,field.header.stamp,field.pose.position.x,field.pose.position.y,field.pose.position."
        "z,field.pose.orientation.x,field.pose.orientation.y,field.pose.orientation.z,field.pose."
        "orientation.w\n7,1500000000,1,2,3,0,0.6,0,0.8\n"}) {
    const evaluation::Trajectory poses = Must(logs::ReadAll(
        *Must(logs::OpenTrajectory(WriteFile(Scratch("a.csv"), text), [](const std::string&) {}))));
    ASSERT_EQ(poses.size(), 1) << text;
    EXPECT_EQ(poses[0].stamp, FromSeconds(1.5)) << text;
    EXPECT_EQ(poses[0].pose.position, Vector3(1, 2, 3)) << text;
    EXPECT_NEAR(poses[0].pose.rotation(0, 2), 0.96, 1e-9) << text;
  }
}

TEST(Tables, WhatIsAmbiguousNamesTheFileTheLineAndTheCause) {
  EXPECT_THAT(Read(With({{"3.5", "3,5"}})), HasSubstr("imu.csv, line 3: it has 8 cells"));
  EXPECT_THAT(Read(With({{"3.5", "\"3,500\""}})),
              HasSubstr("line 3, column 'ay': '3,500' has another decimal mark"));
  EXPECT_THAT(Read(With({{"1700000000.25", "01/02/2024"}})), HasSubstr("line 3, column 't'"));
  EXPECT_THAT(Read(With({{"wy", "wx"}})), HasSubstr("two columns are called 'wx'"));
  EXPECT_THAT(Read(""), HasSubstr("no header"));
}

TEST(Tables, AWildStampHoldsNoOtherSensorUp) {
  const fs::path log = Scratch("log");
  WriteFile(log / "imu.csv",
            "t,wx,wy,wz,ax,ay,az\n1,0,0,0,0,0,9\n2,0,0,0,0,0,9\n3,0,0,0,0,0,9\n4,0,0,0,0,0,9\n");
  WriteFile(log / "gps.csv", "t,lat,lon,alt\n1,1,1,1\n999,1,1,1\n2,1,1,1\nnan,1,1,1\n4,1,1,1\n");
  const logs::Log opened = Must(logs::OpenLog({.path = log}));
  std::string order;
  for (v1::Measurement m; Must(opened.measurements->Next(m));) order += m.has_imu() ? 'i' : 'g';
  EXPECT_EQ(order, "gigggiigi");
}

TEST(Yaml, EveryWayOfSavingItGivesTheSameSettings) {
  const std::string clean = "lidar:\n  mode: independent\n  position: [1, 2.5, 3]\n";
  for (const std::string& variant :
       {clean, "\xEF\xBB\xBF" + clean, Utf16(absl::StrReplaceAll(clean, {{"\n", "\r\n"}})),
        absl::StrReplaceAll(clean, {{"  ", "\t"}}),
        std::string("# Mine\n---\nLiDAR: {Mode: 'Independent'}\nlidar.position:\n- 1\n- \"2,5\"\n- "
                    "3\ngps:\n")}) {
    v1::SessionConfig config;
    Must(logs::ReadConfigFile(WriteFile(Scratch("a.yaml"), variant), config));
    EXPECT_EQ(logs::ToYaml(config), "lidar:\n  position: [1, 2.5, 3]\n  mode: independent\n")
        << variant;
  }
}

}  // namespace
}  // namespace surefoot::testing
