// Other people's files that were once read wrongly, each with its right value.
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "absl/strings/str_replace.h"
#include "tests/support/process.h"

namespace surefoot::testing {
namespace {

using nlohmann::json;
using ::testing::HasSubstr;
using ::testing::Not;

class Cases : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!fs::exists(cases_)) GTEST_SKIP() << "no cases in " << Recordings();
  }

  // Returns the summary.
  json Replay(const fs::path& log, Arguments more = {}) {
    more.insert(more.begin(), {"replay", cases_ / log, "--out", out_, "--summary", summary_});
    const Process::Result result = Surefoot(more);
    EXPECT_EQ(result.exit_code, 0) << result.err;
    return json::parse(ReadFile(summary_));
  }

  json Eval(const fs::path& estimate, const fs::path& truth) const {
    return json::parse(Surefoot({"eval", estimate, cases_ / truth, "--json"}).out);
  }

  const fs::path cases_ = Recordings() / "cases";
  const fs::path out_ = Scratch("out.tum");
  const fs::path summary_ = Scratch("summary.json");
};

TEST_F(Cases, GapsAndBurstsAreNamedAndACorrectLogIsNot) {
  const json hole = Replay("short-hole");
  EXPECT_LT(hole["accuracy"]["ate_rmse"], 0.07);
  EXPECT_THAT(hole["warnings"].get<Arguments>(), ::testing::ElementsAre(HasSubstr("have a hole")));
  EXPECT_EQ(Replay("icub-forward")["warnings"], json::array());
  EXPECT_THAT(Surefoot({"inspect", cases_ / "icub-sway"}).out, HasSubstr("in bursts"));
}

TEST_F(Cases, ALowStatesTickOutlastsItsRecorder) {
  Replay("lowstate-recorder-stall");
  EXPECT_LT(Eval(out_, "lowstate-recorder-stall/truth.tum")["ate_rmse"], 0.09);
  EXPECT_EQ(Replay("tick-microseconds")["sensors"]["imu"]["used"], 1000);
}

TEST_F(Cases, DeadForcesGiveWayToTorques) {
  for (const fs::path log : {"lowstate-forces-zero", "lowstate-forces-flat"}) {
    EXPECT_THAT(Replay(log)["warnings"].get<Arguments>(),
                ::testing::ElementsAre(HasSubstr("look dead. The joint torques are used")));
    EXPECT_LT(Eval(out_, log / "truth.tum")["ate_rmse"], 0.007);
  }
}

TEST_F(Cases, BagsAreReadByTheirDefinitions) {
  EXPECT_EQ(Replay("go1-ros2-sqlite")["poses"], 500);
  EXPECT_GT(Replay("yaml-beside-bag/walk.bag")["sensors"]["legs"]["used"], 0);
  const json high =
      Replay("highstate/high.bag", {"--config", cases_ / "yaml-beside-bag/surefoot.yaml"});
  EXPECT_GT(high["sensors"]["imu"]["used"], 0);
  EXPECT_EQ(high["sensors"]["legs"]["used"], high["sensors"]["imu"]["used"]);
}

TEST_F(Cases, UnitsAndNamesAreWorkedOut) {
  for (const char* name : {"millis", "ms_boot", "msec"})
    EXPECT_NEAR(Replay(fs::path("stamps-milliseconds") / name)["log_seconds"], 1, 0.01) << name;
  const json scans = Replay("scan-names-microseconds")["sensors"]["lidar"];
  EXPECT_EQ(scans["used"], 12);

  const fs::path plain = Scratch("log");
  for (const char* name : {"imu.csv", "gps.csv", "surefoot.yaml"}) {
    WriteFile(plain / name,
              absl::StrReplaceAll(
                  ReadFile(cases_ / "gps-header-words" / name),
                  {{"Std East", "std_east"}, {"Std North", "std_north"}, {"Std Up", "std_up"}}));
  }
  Replay(plain);
  const std::string expected = ReadFile(out_);
  Replay("gps-header-words");
  EXPECT_TRUE(ReadFile(out_) == expected);
}

TEST_F(Cases, EvalTakesColumnsByName) {
  for (const char* name : {"clean.csv", "ns_boot.tum", "pandas_index.csv", "quat_first.csv",
                           "quat_w_first.csv", "twelve.csv", "with_velocity.csv"}) {
    const json scores = Eval(cases_ / "eval-columns/est.tum", fs::path("eval-columns") / name);
    EXPECT_NEAR(scores["ate_rmse"], 0.052, 0.001) << name;
    EXPECT_NEAR(scores["ate_rotation_deg_rmse"], 1.70, 0.01) << name;
  }
}

TEST_F(Cases, AFootsNameStaysTextInASpreadsheet) {
  const fs::path states = Scratch("states.csv");
  Replay("csv-formula", {"--states", states});
  EXPECT_THAT(ReadFile(states),
              ::testing::AllOf(HasSubstr(",'=1+1.contact,"), Not(HasSubstr(",="))));
}

TEST_F(Cases, WheelsRollWhetherTheirRadiusIsKnownOrNot) {
  for (const Arguments& more : {Arguments(), Arguments{"--set", "robot.foot_radius=0.086"}}) {
    const json rolled = Replay("wheels", more);
    EXPECT_LT(rolled["accuracy"]["ate_rmse"], 0.05);
    EXPECT_EQ(rolled["warnings"], json::array());
  }
}

TEST_F(Cases, FeetAreGuessedWithoutTellingNames) {
  for (const auto& [name, feet] :
       {std::pair("as2", "[FL_foot, FR_foot, RL_foot, RR_foot]"),
        {"m20", "[fl_wheel, fr_wheel, hl_wheel, hr_wheel]"},
        {"phantomx", "[tibia_lf, tibia_lm, tibia_lr, tibia_rf, tibia_rm, tibia_rr]"},
        {"spot_feet_false", "[front_left_lower_leg, front_right_lower_leg,"}}) {
    const std::string report = Surefoot({"inspect", cases_ / "urdf-guesses" / name}).out;
    EXPECT_THAT(report, HasSubstr(feet));
    EXPECT_THAT(report, Not(HasSubstr("degree of freedom")));
  }
}

}  // namespace
}  // namespace surefoot::testing
