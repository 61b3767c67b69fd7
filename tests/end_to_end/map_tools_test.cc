// The commands on a map's file.
#include <gmock/gmock.h>
#include <yaml-cpp/yaml.h>

#include "absl/strings/str_format.h"
#include "client/logs/cloud_file.h"

#include "core/lie/so3.h"
#include "tests/support/grid_score.h"
#include "tests/support/process.h"
#include "tests/support/scenario.h"

#include "tests/support/surveyor.h"

namespace surefoot::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::HasSubstr;

class MapTools : public ::testing::Test {
 protected:
  fs::path Surveyed(const std::string& name, const sim::World& world, double from_m,
                    double length_m, const Pose& frame = {}) const {
    Surveyor surveyor({.map = {.build = true}, .scan_m = 0.1});
    surveyor.Walk(world, AlongRoute(world, from_m, length_m));
    PlaceMap map = *surveyor.Finish();
    map.MovePart(0, frame);
    return WriteFile(Scratch(name), WriteMap(map));
  }

  // How far out a robot ends that walks through the room, in a map whose frame is `frame`.
  double ErrorIn(const fs::path& map, const Pose& frame, double from_m) const {
    Surveyor surveyor({.map = {.given = Must(ReadMap(ReadFile(map)))},
                       .scanner = sim::Scanner::kMid360,
                       .scan_m = 0.1});
    surveyor.Walk(room_, AlongRoute(room_, from_m, 4));
    const Surveyor::Moment& last = surveyor.moments().back();
    return (last.estimate.world_from_body.position - frame * last.truth.position).norm();
  }

  const sim::World room_ = sim::MakeWorld(sim::WorldKind::kIndoor, 1, 0, 1);
  const Pose site_ = {lie::YawRotation(2), {412'345, 5'432'100, 250}};
};

// By the rules of Nav2's map_io.cpp: 100 is occupied, 0 free and -1 unknown.
int Nav2ValueAt(const fs::path& yaml_path, const Vector3& at) {
  const YAML::Node yaml = YAML::LoadFile(yaml_path);
  std::istringstream image(ReadFile(yaml_path.parent_path() / yaml["image"].as<std::string>()));
  std::string magic;
  int width = 0;
  int height = 0;
  int white = 0;
  image >> magic >> width >> height >> white;
  const auto index = [&](int axis) {
    return static_cast<int>(std::floor((at[axis] - yaml["origin"][axis].as<double>()) /
                                       yaml["resolution"].as<double>()));
  };
  if (magic != "P5" || index(0) < 0 || index(0) >= width || index(1) < 0 || index(1) >= height)
    return -1;
  image.ignore(1 + (height - 1 - index(1)) * width + index(0));
  const double shade = static_cast<double>(image.get()) / white;
  const double occupancy = yaml["negate"].as<int>() != 0 ? shade : 1 - shade;
  return occupancy > yaml["occupied_thresh"].as<double>() ? 100
         : occupancy < yaml["free_thresh"].as<double>()   ? 0
                                                          : -1;
}

TEST_F(MapTools, ExportWritesAGridForNav2AndACloud) {
  const fs::path map = Surveyed("room.sfmap", room_, 0, 28, site_);
  const std::string before = ReadFile(map);
  EXPECT_THAT(Surefoot({"maps", "info", map}).out, HasSubstr("--floor 250.0"));
  const fs::path grid = Scratch("a: #grid.yaml");
  ASSERT_EQ(Surefoot({"maps", "export", map, "--out", grid, "--resolution", "0.1"}).err, "");
  EXPECT_EQ(Nav2ValueAt(grid, site_ * Vector3(4.5, 2, 0)), 0);
  EXPECT_EQ(Nav2ValueAt(grid, site_ * Vector3(0, -3, 0)), 100);
  EXPECT_EQ(Nav2ValueAt(grid, site_ * Vector3(0, -3.5, 0)), -1);

  const fs::path cloud = Scratch("room.pcd");
  ASSERT_EQ(Surefoot({"maps", "export", map, "--out", cloud}).err, "");
  Eigen::AlignedBox3d extent;
  for (const Vector3& point : Must(logs::ReadSurvey(cloud))) extent.extend(site_.Inverse() * point);
  EXPECT_LT((extent.sizes().head<2>() - Eigen::Vector2d(15.1, 11.1)).norm(), 0.15);
  EXPECT_TRUE(ReadFile(map) == before);
}

TEST_F(MapTools, ARobotIsFoundInACloudThatWasImported) {
  const fs::path cloud = Scratch("survey.pcd");
  const fs::path imported = Scratch("imported.sfmap");
  ASSERT_EQ(
      Surefoot({"maps", "export", Surveyed("room.sfmap", room_, 0, 28, site_), "--out", cloud}).err,
      "");
  ASSERT_EQ(Surefoot({"maps", "import", cloud, "--out", imported}).err, "");
  for (const double from_m : {0., 9., 18.})
    EXPECT_LT(ErrorIn(imported, site_, from_m), 0.05) << from_m;
  const GridScore score = ScoreGrid(GridOf(*Must(ReadMap(ReadFile(imported)))), site_, room_);
  EXPECT_GT(score.floor_free, 0.95);
  EXPECT_GT(score.sides_occupied, 0.9);
}

TEST_F(MapTools, EditErasesCropsAndTiesToSurveyedPoints) {
  const fs::path map = Surveyed("room.sfmap", room_, 0, 28);
  const fs::path edited = Scratch("edited.sfmap");
  ASSERT_EQ(Surefoot({"maps", "edit", map, "--erase", "-1,-2.5,1,-4", "--crop", "-3,-9,9,9",
                      "--out", edited})
                .err,
            "");
  const maps::OccupancyGrid grid = GridOf(*Must(ReadMap(ReadFile(edited))));
  EXPECT_NE(grid.At({0, -3}), maps::OccupancyGrid::Cell::kOccupied);
  EXPECT_EQ(grid.At({4.5, 2}), maps::OccupancyGrid::Cell::kFree);
  EXPECT_EQ(grid.At({-4.5, 2}), maps::OccupancyGrid::Cell::kUnknown);

  std::string rows;
  for (const auto& [point, error_m] :
       {std::pair(Vector3(-7, 0, 0), 0.01), {Vector3(7, 4, 1), -0.01}}) {
    const Vector3 to = site_ * point + Vector3(0, 0, error_m);
    absl::StrAppendFormat(&rows, "%f,%f,%f,%f,%f,%f\n", point.x(), point.y(), point.z(), to.x(),
                          to.y(), to.z());
  }
  for (const std::string header : {"x,y,z,to_x,to_y,to_z\n", ""}) {
    const fs::path tied = Scratch("tied.sfmap");
    EXPECT_THAT(Surefoot({"maps", "edit", map, "--fit",
                          WriteFile(Scratch("points.csv"), header + rows), "--out", tied})
                    .out,
                HasSubstr("-0.010    0.010"));
    EXPECT_LT(ErrorIn(tied, site_, 5), 0.05);
  }
}

TEST_F(MapTools, MergeJoinsMapsThatOverlapAndRefusesOthers) {
  const sim::World park = sim::MakeWorld(sim::WorldKind::kOutdoor, 1, 0, 1);
  const fs::path merged = Scratch("merged.sfmap");
  const fs::path first = Surveyed("first.sfmap", park, 0, 30);
  const fs::path last = Surveyed("last.sfmap", park, 70, 30, site_.Inverse());
  const fs::path middle = Surveyed("middle.sfmap", park, 20, 60, site_);
  const Process::Result refused =
      Surefoot({"maps", "merge", first, Surveyed("room.sfmap", room_, 0, 9), "--out", merged});
  EXPECT_THAT(refused.err, HasSubstr("room.sfmap: it shares no ground"));
  EXPECT_FALSE(fs::exists(merged));
  ASSERT_EQ(Surefoot({"maps", "merge", first, last, middle, "--out", merged}).err, "");
  const SharedMap map = Must(ReadMap(ReadFile(merged)));
  EXPECT_TRUE(map->Extends(*Must(ReadMap(ReadFile(first)))));
  const Vector3 start_of_last = AlongRoute(park, 70, 0)[0];
  EXPECT_LT((map->keyframes[map->Nearest(start_of_last, 0)].pose.position - start_of_last).norm(),
            0.05);
}

TEST_F(MapTools, BadInputIsNamedAndNothingIsOverwritten) {
  const fs::path map =
      WriteFile(Scratch("old.sfmap"), ReadFile(SUREFOOT_SOURCE_DIR "/tests/fixtures/1-room.sfmap"));
  const fs::path cut = WriteFile(Scratch("cut.sfmap"), ReadFile(map).substr(0, 999));
  const fs::path text = WriteFile(Scratch("text.ply"), "x,y,z,to_x,to_y,to_z\n0,0,0,1,1,1\n");
  const fs::path out = Scratch("out.sfmap");
  const std::vector<std::pair<std::vector<std::string>, const char*>> cases = {
      {{"info", cut}, "cut.sfmap: the map is damaged"},
      {{"info", text}, "not a Surefoot map"},
      {{"import", text, "--out", out}, "text.ply: its header"},
      {{"export", map, "--out", out}, "GRID.yaml"},
      {{"export", map, "--floor", "9", "--out", Scratch("grid.yaml")}, "no such storey"},
      {{"edit", map, "--crop", "50,50,60,60", "--out", out}, "nothing of the map"},
      {{"edit", map, "--erase", "0,0,1", "--out", out}, "four numbers"},
      {{"edit", map, "--fit", text, "--out", out}, "two or more"},
      {{"edit", map, "--erase", "0,0,1,1", "--out", map}, "the input"},
      {{"merge", map, "--out", out}, "two or more files"}};
  for (auto [words, error] : cases) {
    words.insert(words.begin(), "maps");
    const Process::Result run = Surefoot(words);
    EXPECT_EQ(run.exit_code, 2) << error;
    EXPECT_THAT(run.err, HasSubstr(error));
  }
  EXPECT_FALSE(fs::exists(out));
}

}  // namespace
}  // namespace surefoot::testing
