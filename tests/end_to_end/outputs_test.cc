// No output destroys an input, another output or a map, and no kill leaves litter for good.
#include <gmock/gmock.h>

#include <csignal>
#include <map>

#include "absl/strings/str_split.h"
#include "client/logs/cloud_file.h"

#include "files/draft.h"
#include "tests/support/scenario.h"
#include "tests/support/service.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

std::map<fs::path, std::string> ContentsOf(const fs::path& folder) {
  std::map<fs::path, std::string> contents;
  for (const fs::path& path : fs::recursive_directory_iterator(folder))
    contents[path] = fs::is_regular_file(path) ? ReadFile(path) : "";
  return contents;
}

class Outputs : public ::testing::Test {
 protected:
  const fs::path log_ = Simulated({.seconds = 3});
  const fs::path site_ =
      WriteFile(log_ / "site.sfmap", ReadFile(SUREFOOT_SOURCE_DIR "/tests/fixtures/1-room.sfmap"));
};

TEST_F(Outputs, TheTerrainAndTheStatesAgreeOnWhereTheGroundIs) {
  const fs::path cloud = Scratch("terrain.pcd");
  const fs::path states = Scratch("states.csv");
  const Process::Result result =
      Surefoot({"replay", Simulated({.seconds = 3, .scanner = sim::Scanner::kL1}), "--terrain",
                cloud, "--states", states, "--frame", "base"});
  ASSERT_EQ(result.exit_code, 0) << result.err;
  const std::vector<std::string> lines = absl::StrSplit(ReadFile(states), '\n', absl::SkipEmpty());
  const std::vector<std::string> names = absl::StrSplit(lines.front(), ',');
  const std::vector<std::string> cells = absl::StrSplit(lines[900], ',');
  const auto value = [&](const char* name) {
    return std::stod(cells.at(std::ranges::find(names, name) - names.begin()));
  };
  EXPECT_GT(value("normal_z"), 0.999);
  // A foot's centre is a radius above the ground.
  EXPECT_NEAR(value("FL_foot.z") + value("height"), 0.02, 0.01);
  std::vector<Vector3> points = Must(logs::ReadSurvey(cloud));
  ASSERT_GT(points.size(), 1000);
  std::ranges::sort(points, {}, [](const Vector3& point) { return point.z(); });
  EXPECT_NEAR(points[points.size() / 2].z(), value("odom_z") - value("height"), 0.01);
}

TEST_F(Outputs, OneThatWouldDestroySomethingIsRefusedBeforeAnythingIsWritten) {
  const fs::path truth = log_ / "ground_truth.tum";
  const fs::path estimate = WriteFile(log_ / "estimate.tum", ReadFile(truth));
  const fs::path token = WriteFile(log_ / "token", "0123456789abcdef");
  const fs::path config = WriteFile(log_ / "other.yaml", ReadFile(log_ / "surefoot.yaml"));
  const fs::path fresh = log_ / "new";
  fs::create_symlink("imu.csv", log_ / "soft");
  fs::create_hard_link(log_ / "joints.csv", log_ / "hard");
  fs::create_symlink("new", log_ / "dangling");
  fs::create_directory_symlink(".", log_ / "here");
  const RunningServer server;
  const std::vector<std::pair<Arguments, std::string>> cases = {
      {{"replay", log_, "--in-map", site_, "--map", site_}, "an input (--in-map)"},
      {{"replay", log_, "--out", truth}, "an input (the log)"},
      {{"replay", log_, "--states", log_ / "soft"}, "an input (the log)"},
      {{"replay", log_, "--without", "legs", "--smoothed", log_ / "hard"}, "an input (the log)"},
      {{"replay", log_, "--map", files::Entries(log_ / "scans")[3]}, "an input (the log)"},
      {{"replay", log_, "--save-map", log_ / "here/robot.urdf"}, "an input (the log)"},
      {{"replay", log_, "--config", config, "--summary", config}, "(the configuration)"},
      {{"replay", log_, "--token-file", token, "--out", token}, "an input (--token-file)"},
      {{"replay", log_, "--out", fresh, "--report", fresh}, "--out writes the same file"},
      {{"replay", log_, "--out", log_ / "dangling", "--smoothed", log_ / "here/new"},
       "the same file"},
      {{"replay", log_, "--smoothed", site_}, "destroy a map"},
      {{"eval", estimate, truth, "--report", estimate}, "an input (the estimate)"},
      {{"eval", estimate, log_, "--report", truth}, "an input (the truth)"},
      {{"compare", log_, "--report", log_ / "surefoot.yaml"}, "(the configuration)"},
      {{"calibrate", log_, "--out", log_ / "imu.csv"}, "an input (the log)"},
      {{"calibrate", log_, "--out", site_}, "destroy a map"},
      {{"maps", "download", "x", fresh, "--map", fresh, "--server", server.address}, "same file"},
      {{"maps", "download", "x", "--map", site_, "--server", server.address}, "destroy a map"},
      {{"simulate", "indoor", "--seconds", "1", "--out", log_}, "destroy the map"}};
  const auto before = ContentsOf(log_);
  for (const auto& [command, words] : cases) {
    const Process::Result result = Surefoot(command);
    EXPECT_EQ(result.exit_code, 2) << words;
    EXPECT_THAT(result.err, HasSubstr(words));
  }
  EXPECT_TRUE(ContentsOf(log_) == before);
}

TEST_F(Outputs, EarlierOutputsAndDevicesMayBeWrittenAgain) {
  const fs::path out = WriteFile(log_ / "out.tum", "old");
  const Process::Result result =
      Surefoot({"replay", log_, "--out", out, "--summary", "/dev/null", "--states", "/dev/null"});
  EXPECT_EQ(result.exit_code, 0) << result.err;
  EXPECT_GT(ReadFile(out).size(), 1000);
}

TEST_F(Outputs, AMapIsKeptBesideOneThatLacksItsGround) {
  const std::string first = ReadFile(site_);
  const fs::path longer = Simulated({.seconds = 10});
  EXPECT_THAT(Surefoot({"replay", log_, "--save-map", site_}).err, HasSubstr("was kept as"));
  EXPECT_TRUE(ReadFile(log_ / "site.1.sfmap") == first);

  const size_t bytes = fs::file_size(site_);
  EXPECT_EQ(Surefoot({"replay", longer, "--in-map", site_, "--save-map", site_}).exit_code, 0);
  EXPECT_GT(fs::file_size(site_), bytes);
  EXPECT_FALSE(fs::exists(log_ / "site.2.sfmap"));
}

TEST_F(Outputs, TheDraftOfAKilledCommandIsRemovedAndThatOfARunningOneIsNot) {
  const fs::path folder = WriteFile(Scratch("outputs") / ".surefoot-1.part", "mine").parent_path();
  std::optional<Process> slow(std::in_place, "surefoot",
                              Arguments{"replay", log_, "--realtime", "--out", folder / "a.tum"});
  ASSERT_TRUE(Eventually([&] { return files::Entries(folder).size() == 2; }));
  std::this_thread::sleep_for(std::chrono::milliseconds(300));
  slow->Signal(SIGSTOP);
  Must(files::WriteWhole(folder / "b", "b"));
  EXPECT_EQ(files::Entries(folder).size(), 3);
  slow.reset();
  Must(files::WriteWhole(folder / "b", "b"));
  EXPECT_THAT(files::Entries(folder),
              ::testing::IsSubsetOf({folder / "a.tum", folder / "b", folder / ".surefoot-1.part"}));
  EXPECT_TRUE(fs::exists(folder / ".surefoot-1.part"));
}

}  // namespace
}  // namespace surefoot::testing
